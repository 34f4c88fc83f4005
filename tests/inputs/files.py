"""Reading a file as the tests of demand do."""

from d2dpipe.inputs.demand.reader import read_demand
from d2dpipe.inputs.keys import DemandKeys


def read_path(path, **keys):
    return read_demand(path, DemandKeys.read(keys))


def pairs(demand):
    return list(zip(demand.items, demand.counts.tolist(), strict=True))
