"""Reading a file as the tests of demand do."""

from d2dpipe.inputs.demand.options import Options
from d2dpipe.inputs.demand.read_counts import read_demand


def read_path(path, **keys):
    return read_demand(path, Options.read(keys))


def pairs(demand):
    return list(zip(demand.items, demand.counts.tolist(), strict=True))
