"""The refined analysis beside a simulation of the plane."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from d2dpipe.design.policies import optimal, popularity
from d2dpipe.design.refined_search import best_by_refined
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.popularity import zipf
from d2dpipe.model.refined_offloading import refined_offloading_probability
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.statistics.estimator import estimate
from tests.common import NOISE_RATIO, network
from tests.design.cases import with_papers_slots

STATED_BEHAVIOURS = list(itertools.starmap(Behaviour, itertools.product([1, 0.3, 0.05], [1, 0.5, 0.2], [False, True])))
_FIRST_DROPS = 32


class Cell(NamedTuple):
    q: Floats
    c: Floats
    network: Network
    noise_ratio: float
    behaviour: Behaviour


def simulated(cell, standard_error=0.001):
    """An estimate from as many drops of the plane as it takes to reach this standard error."""
    world = Scenario(cell.network, cell.noise_ratio, plane=True, side=100, behaviour=cell.behaviour)
    tally, done, drops = None, 0, _FIRST_DROPS
    while True:
        tally = simulate(cell.q, cell.c, world, 0, done, drops, tally=tally)
        found = estimate([tally])
        if found.standard_error <= standard_error:
            return found
        # Control variates set in with more drops, so the spread so far overstates how many are needed.
        done, drops = drops, math.ceil(drops * min(1.1 * (found.standard_error / standard_error) ** 2, 2))


def formula_error(cell):
    """`p_offload_refined` less the simulation, and the standard error of that."""
    found = simulated(cell)
    return refined_offloading_probability(*cell) - found.probability, found.standard_error


def beyond_chance(error, standard_error):
    """The part of an error that lies beyond three standard errors."""
    return np.maximum(np.abs(error) - 3 * standard_error, 0)


def networks(rates, distances, **changes):
    return [network(R0=rate, rc=distance, **changes) for rate in rates for distance in distances]


def stated_cells(behaviours):
    """The grid for which docs/model.md states the errors under `activity`, `willingness` and `duplex`."""
    return policy_cells([(1000, 0.6), (100, 1.5)], networks([1e5, 2e6, 2e7], [15, 100]), behaviours)


def policy_cells(demands, nets, behaviours):
    """Two policies at one slot, at the paper's best number and at its cube root. A demand is N_f and β."""
    for demand, best in itertools.product(demands, map(with_papers_slots, nets)):
        q = zipf(*demand)
        for n_slots, policy in itertools.product(
            sorted({1, round(best.n_slots ** (1 / 3)), best.n_slots}), (optimal, popularity)
        ):
            net = replace(best, n_slots=n_slots)
            c = policy.place(q, net)
            yield from (Cell(q, c, net, NOISE_RATIO, behaviour) for behaviour in behaviours)


def designed_cell(q, net, noise_ratio, behaviour):
    """With the caching and the slots that `objective: refined` chooses."""
    design = best_by_refined(q, with_papers_slots(net), noise_ratio, behaviour)
    return Cell(q, design.c, replace(net, n_slots=design.n_slots), noise_ratio, behaviour)


def papers_cell(q, net, noise_ratio, behaviour):
    """With the paper's best caching and slots."""
    net = with_papers_slots(net)
    return Cell(q, optimal.place(q, net), net, noise_ratio, behaviour)
