"""Runs drops and tallies them."""

from functools import partial

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.general_path import GeneralPath
from d2dpipe.simulation.kernel.fused import run_drops
from d2dpipe.simulation.kernel.outcomes import N_COLUMNS
from d2dpipe.simulation.kernel.preparation import check_drops, compile_kernel, prepare
from d2dpipe.simulation.kernel.workspace import WHOLE, Catalogue, Scene, new_workspace
from d2dpipe.simulation.placements.independent import Independent
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.shards import work_of
from d2dpipe.simulation.size import EXACT_USERS, LARGE_SLOT, likely_users
from d2dpipe.simulation.statistics.tally import add_drops, check_alike, empty_tally
from d2dpipe.simulation.turns import Pace, in_turns


def simulate(
    q: Floats,
    c: Floats,
    world: Scenario,
    seed: int,
    first: int,
    stop: int,
    *,
    n_jobs: int = 1,
    tally: Floats | None = None,
) -> Floats:
    """The tally of drops `first` to `stop` − 1, added to a copy of `tally` if one is given.

    A drop depends only on `seed` and its number, and drops are added in order. The result is therefore the same to
    the last bit for any `n_jobs`, and whether a range is run at once or continued from the tally of its beginning.
    """
    check_drops(seed, first, stop)
    scene, catalogue = prepare(q, c, world)
    # Any other placement need not follow c.
    all_self_served = world.placement == Independent() and bool((np.asarray(c)[np.asarray(q) > 0] >= 1).all())
    result = empty_tally(scene.mean_users / world.network.density, all_self_served)
    if tally is not None:
        check_alike(result, tally)
        result[:] = tally

    work = work_of(world, len(q)) * max(scene.mean_users, 1) / max(likely_users(world), 1)
    pace = Pace(work, not world.is_tuned, world.travellers)
    run_turn = partial(_run_turn, world, scene, catalogue, int(seed))
    with in_turns(run_turn, range(first, stop), pace, n_jobs) as turns:
        for start, outcomes in turns:
            add_drops(result, start, outcomes)
    return result


def _run_turn(world: Scenario, scene: Scene, catalogue: Catalogue, seed: int, first: int, count: int) -> Floats:
    compile_kernel(scene, catalogue)  # a worker process has not prepared the simulation itself
    outcomes = np.zeros((count, N_COLUMNS))
    may_have_large_slots = scene.mean_users > max(EXACT_USERS, LARGE_SLOT * scene.n_slots)
    if world.is_tuned and not may_have_large_slots:
        run_drops(WHOLE, scene, catalogue, new_workspace(scene.mean_users), seed, first, outcomes)
        return outcomes
    path = GeneralPath(world, scene, catalogue, seed)
    for row in range(count):
        outcomes[row] = path.run(first + row)
    return outcomes
