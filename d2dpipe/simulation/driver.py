"""Runs drops and tallies them."""

from functools import partial

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.general_path import GeneralPath
from d2dpipe.simulation.kernel.drops import run_drops
from d2dpipe.simulation.kernel.outcomes import N_COLUMNS
from d2dpipe.simulation.kernel.records import WHOLE, Catalogue, Scene, new_workspace
from d2dpipe.simulation.placements.independent import Independent
from d2dpipe.simulation.preparation import check_drops, compile_kernel, prepare
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.sizing import EXACT_USERS, LARGE_SLOT, likely_users
from d2dpipe.simulation.tally import add_drops, check_alike, empty_tally
from d2dpipe.simulation.workload import work_of
from d2dpipe.support.parallel import in_chunks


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
    run_chunk = partial(_run_chunk, world, scene, catalogue, int(seed))
    with in_chunks(
        run_chunk, range(first, stop), n_jobs, seconds_a_drop=1e-9 * work, compiled=world.is_tuned
    ) as chunks:
        for chunk, outcomes in chunks:
            add_drops(result, chunk.start, outcomes)
    return result


def _run_chunk(world: Scenario, scene: Scene, catalogue: Catalogue, seed: int, chunk: range) -> Floats:
    compile_kernel(scene, catalogue)  # a worker process has not prepared the simulation itself
    outcomes = np.zeros((len(chunk), N_COLUMNS))
    may_have_large_slots = scene.mean_users > max(EXACT_USERS, LARGE_SLOT * scene.n_slots)
    if world.is_tuned and not may_have_large_slots:
        run_drops(WHOLE, scene, catalogue, new_workspace(scene.mean_users), seed, chunk.start, outcomes)
        return outcomes
    path = GeneralPath(world, scene, catalogue, seed)
    for row, number in enumerate(chunk):
        outcomes[row] = path.run(number)
    return outcomes
