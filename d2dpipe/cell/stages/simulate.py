"""The simulation stage runs one shard of a cell's drops."""

from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.stages.model_inputs import requests, with_slots
from d2dpipe.cell.stages.simulator_inputs import built_world
from d2dpipe.cell.stages.stage_records import Context, Outcome
from d2dpipe.model.network import Floats
from d2dpipe.simulation import run
from d2dpipe.simulation.positions.own_positions import OwnPositions

LIBRARIES: tuple[str, ...] = ("numpy", "numba", "joblib")
"""The outcome records the versions of these."""


def simulate(setting: Setting, context: Context, analysed: Outcome, drops: range, tally: Floats | None) -> Outcome:
    """Simulate the analysed design in these drops, and add them to the tally of the shard's earlier ones, if any."""
    q = requests(setting, context.counts)
    c = analysed.array
    designed = with_slots(setting, int(analysed.numbers["n_slots"]))
    with built_world(designed, context.helpers) as world:
        tally = run.simulate(q, c, world, setting.seed, drops.start, drops.stop, n_jobs=context.n_jobs, tally=tally)
    numbers = world.positions.seen.as_numbers() if isinstance(world.positions, OwnPositions) else {}
    return Outcome(numbers, tally)
