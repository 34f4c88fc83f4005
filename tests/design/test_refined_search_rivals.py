"""`objective: refined` against searches that share nothing with it: they see only values of the formula."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

from d2dpipe.design.interfaces import Design
from d2dpipe.design.refined_search import best_by_refined
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.refined_offloading import RefinedModel, refined_offloading_probability
from tests.common import NOISE_RATIO
from tests.design.cases import ordinary_setting, seeds, value_of, with_papers_slots
from tests.design.rivals import slsqp

TOLERANCE = 5e-4


def random_setting(seed, fewest_files, most_files):
    """q, a network with the paper's best slots, the noise and a behaviour. Each variation is on in half of them."""
    q, net = ordinary_setting(seed, fewest_files, most_files)
    generator = np.random.default_rng([seed, 1])
    activity, willingness = np.where(generator.random(2) < 0.5, 1, 10 ** generator.uniform([-1.3, -1], 0)).tolist()
    noise_ratio = NOISE_RATIO * 10 ** generator.uniform(-1, 4) * (generator.random() < 0.85)
    return q, with_papers_slots(net), noise_ratio, Behaviour(activity, willingness, bool(generator.random() < 0.5))


def found_value(*setting):
    return value_of(best_by_refined(*setting), *setting)


def many_slots(net, count):
    return np.unique(np.geomspace(1, 8 * net.n_slots, count).round().astype(int)).tolist()


def polished(q, c, net, noise_ratio, behaviour):
    return slsqp(lambda c: refined_offloading_probability(q, c, net, noise_ratio, behaviour), c, net.cache_size)


def exhaustive(q, net, noise_ratio, behaviour):
    """The best over a lattice of cachings and over numbers of slots about 10% apart, after polishing the best few."""
    steps = {2: 400, 3: 50, 4: 20}[len(q)]
    free = np.array(list(itertools.product(range(steps + 1), repeat=len(q) - 1)))
    lattice = np.column_stack([free, net.cache_size * steps - free.sum(axis=1)])
    lattice = lattice[(lattice[:, -1] >= 0) & (lattice[:, -1] <= steps)] / steps
    best = []
    for n_slots in many_slots(net, 80):
        model = RefinedModel(replace(net, n_slots=n_slots), noise_ratio, behaviour, net.cache_size)
        traffic = model.traffic(q, lattice)
        by_link = model.by_link(lattice, traffic, [part.sum(axis=1, keepdims=True) for part in traffic])
        values = (q * (lattice + (1 - lattice) * by_link)).sum(axis=1)
        best.append((values.max(), lattice[values.argmax()], model.network))
    best.sort(key=lambda entry: -entry[0])
    return max(best[0][0], *(polished(q, c, at, noise_ratio, behaviour) for _, c, at in best[:3]))


def by_slsqp(q, net, noise_ratio, behaviour):
    """SLSQP from an even caching of the first k files, for several k, each at the slots that suit that start best."""
    networks = [replace(net, n_slots=n_slots) for n_slots in many_slots(net, 60)]
    best = 0.0
    for cached in np.unique(np.geomspace(net.cache_size + 1, len(q), 8).round().astype(int)):
        c = np.where(np.arange(len(q)) < cached, net.cache_size / cached, 0)
        at = max(networks, key=lambda at: refined_offloading_probability(q, c, at, noise_ratio, behaviour))
        best = max(best, polished(q, c, at, noise_ratio, behaviour))
    return best


def by_nelder_mead(q, net, noise_ratio, behaviour):
    """Over the slots and the cachings c = min(t·(q^p − floor), 1) of the first k files, from the best of a grid."""

    def loss(point):
        power, floor, log_files, log_slots = point
        cached = int(np.clip(np.exp(log_files), net.cache_size + 1, len(q)))
        weights = (q[:cached] / q[0]) ** np.clip(power, 0, 3)
        weights -= np.clip(floor, -9, 0.999) * weights[-1]
        scale = brentq(lambda t: np.minimum(t * weights, 1).sum() - net.cache_size, 0, 1 / weights[-1])
        c = np.pad(np.minimum(scale * weights, 1), (0, len(q) - cached))
        return -value_of(Design(c, max(round(np.exp(log_slots)), 1)), q, net, noise_ratio, behaviour)

    files = np.log(np.geomspace(net.cache_size + 1.5, len(q), 8))
    start = np.array(min(itertools.product([0.5], [0, 0.9], files, np.log(many_slots(net, 10))), key=loss))
    simplex = start + np.vstack([np.zeros(4), np.diag([0.2, -0.3, -0.4, 0.4])])
    return -minimize(loss, start, method="Nelder-Mead", options={"initial_simplex": simplex, "fatol": 1e-6}).fun


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_exhaustive_search_finds_nothing_better(seed):
    setting = random_setting(seed, 2, 4)
    assert found_value(*setting) == pytest.approx(exhaustive(*setting), abs=TOLERANCE)


@pytest.mark.parametrize("seed", seeds(2, 20))
def test_an_independent_solver_finds_nothing_better(seed):
    setting = random_setting(seed, 5, 40)
    assert found_value(*setting) >= by_slsqp(*setting) - TOLERANCE


@pytest.mark.parametrize("seed", seeds(2, 20))
def test_a_family_of_cachings_holds_nothing_better_for_a_large_catalogue(seed):
    setting = random_setting(seed, 41, 5000)
    assert found_value(*setting) >= by_nelder_mead(*setting) - TOLERANCE
