"""The simulation stage: one shard of a cell's drops."""

from d2dpipe.model.network import Floats
from d2dpipe.simulation import driver
from d2dpipe.stages.setting import Setting
from d2dpipe.stages.world import world

LIBRARIES = ("numpy", "numba", "joblib")
"""Those whose versions are recorded with the result."""


def simulate(
    setting: Setting, q: Floats, c: Floats, first: int, stop: int, n_jobs: int, tally: Floats | None = None
) -> Floats:
    """The tally of drops `first` to `stop` − 1, added to that of the shard's earlier drops if one is given."""
    return driver.simulate(q, c, world(setting), setting["seed"], first, stop, n_jobs=n_jobs, tally=tally)
