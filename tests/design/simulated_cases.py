"""Scenarios and measures that the tests of `objective: simulation` share."""

from dataclasses import replace

from d2dpipe.design.interfaces import Design
from d2dpipe.design.policies import optimal
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from tests.design.cases import WEAK_SIGNAL, with_papers_slots
from tests.simulation.settings import setting

_SPARSE = {"plane": True, "density": 0.001, "rc": 300}
_CLUSTERS = {"positions": "thomas", "cluster_size": 100, "cluster_spread": 8}
# What an independent simulator measured, to ± 0.0006, for the paper's design and for the best that Nelder-Mead found
# over the slots and c ∝ max((q/q₁)^p − floor, 0).
KNOWN_DESIGNS = {
    "weak signal": ({"plane": True, "noise": WEAK_SIGNAL}, 0.336, 0.448),
    "sparse": (_SPARSE, 0.406, 0.469),
    "sparse, weak signal and flat demand": (_SPARSE | {"noise": WEAK_SIGNAL, "beta": 0.6}, 0.020, 0.139),
    "spaced": ({"n_files": 200, "scheduler": "spaced"}, 0.769, 0.791),
    "clusters": ({"n_files": 200, "density": 0.002, "rc": 30} | _CLUSTERS, 0.443, 0.669),
}


def task(**changes):
    """q and a scenario with the paper's best number of slots."""
    q, _, scenario = setting("uniform", **changes)
    return q, replace(scenario, network=with_papers_slots(scenario.network))


def papers_design(q, scenario):
    return Design(optimal.place(q, scenario.network), scenario.network.n_slots)


def with_slots(scenario, n_slots):
    return replace(scenario, network=replace(scenario.network, n_slots=n_slots))


def afresh(design, q, scenario, drops):
    """The estimate from drops that no search sees."""
    return estimate([simulate(q, design.c, with_slots(scenario, design.n_slots), 0, 0, drops)])
