"""The simulation stage: one shard of a cell's drops."""

from d2dpipe.cell.stages.model_inputs import requests
from d2dpipe.cell.stages.simulator_inputs import loaded_world
from d2dpipe.cell.stages.work import Outcome, Work
from d2dpipe.model.network import Floats
from d2dpipe.simulation import driver

LIBRARIES: tuple[str, ...] = ("numpy", "numba", "joblib")
"""Those whose versions are recorded with the outcome."""


def simulate(work: Work, analysed: Outcome, first: int, stop: int, tally: Floats | None) -> Outcome:
    """Drops `first` to `stop` − 1, added to the tally of the shard's earlier drops if there is one."""
    setting = {**work.setting, "slots": int(analysed.numbers["n_slots"])}
    q, c, seed = requests(setting, work.counts), analysed.array, setting["seed"]
    with loaded_world(setting, work.own, work.helpers) as world:
        return Outcome({}, driver.simulate(q, c, world, seed, first, stop, n_jobs=work.n_jobs, tally=tally))
