"""The refined analysis under `activity`, `willingness` and `duplex`, where its value is known without simulating."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from d2dpipe.design.policies import lower_bound, popularity
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.offloading import hit_probability, self_probability
from d2dpipe.model.popularity import zipf
from d2dpipe.model.refined_offloading import refined_offloading_probability
from tests.common import NOISE_RATIO, ROOT, network
from tests.design.cases import behaviours, noise_ratios, settings


@pytest.mark.parametrize(
    ("cache_size", "slots", "noise_ratio", "released"),
    [
        (1, 198, NOISE_RATIO, 0.4786758326545156),
        (1, 1, 0, 0.25881373369991933),
        (4, 20, 100 * NOISE_RATIO, 0.5319070689932988),
    ],
)
def test_the_papers_behaviour_keeps_its_released_values(cache_size, slots, noise_ratio, released):
    q, net = zipf(1000, 1.0), network(cache_size=cache_size, slots=slots)
    found = refined_offloading_probability(q, popularity.place(q, net), net, noise_ratio)
    assert found == pytest.approx(released, rel=1e-13)


@pytest.mark.parametrize(("alpha", "published"), [(4, 0.56010), (3.68, 0.51308)])
@pytest.mark.parametrize("behaviour", [Behaviour(), Behaviour(0.05, 0.2, half_duplex=True)])
def test_the_coverage_of_andrews_baccelli_and_ganti(alpha, published, behaviour):
    """Everyone wants one rare file, so every helper transmits, and no receiver does."""
    q, c = np.array([1.0, 0.0]), np.array([1e-6, 1 - 1e-6])
    net = network(R0=20e6, rc=math.inf, slots=1, alpha=alpha)
    assert refined_offloading_probability(q, c, net, 0, behaviour) == pytest.approx(published, abs=1e-5)


def test_only_willing_holders_count_as_hits():
    q, c, net = np.array([0.7, 0.3]), np.array([0.6, 0.4]), network(rc=5)
    missed = q * (1 - c) * np.exp(-0.25 * c * 0.01 * math.pi * 5**2)
    assert hit_probability(q, c, net, willingness=0.25) == pytest.approx(1 - missed.sum(), rel=1e-14)


@pytest.mark.parametrize("cache_size", [1, 3])
def test_a_lone_request_succeeds_whenever_it_hits(cache_size):
    q, net = zipf(100, 1.0), network(rc=30, slots=1, cache_size=cache_size)
    c = popularity.place(q, net)
    found = refined_offloading_probability(q, c, net, 0, Behaviour(1e-12, 0.3, half_duplex=True))
    assert found == pytest.approx(hit_probability(q, c, net, 0.3), abs=1e-9)


@pytest.mark.parametrize(("slots", "willingness"), [(1, 1.0), (1, 0.4), (5, 0.4)])
def test_half_duplex_costs_the_chance_that_the_receiver_sends_in_the_slot(slots, willingness):
    """Whoever lacks file 1 holds file 2. Being rare, each willing holder of it has a request to serve."""
    q, c, net = np.array([0.5, 0.5]), np.array([1 - 1e-5, 1e-5]), network(R0=1e-3, rc=math.inf, slots=slots)
    full, half = (refined_offloading_probability(q, c, net, 0, Behaviour(1, willingness, on)) for on in (False, True))
    # At this rate nothing else spoils a link. The 1e-5 of users who lack file 1 send whenever they are willing, and a
    # user who lacks file 2 sends with probability 0.5e-5, as that is how many per user ask a neighbour for file 1.
    assert full - half == pytest.approx(0.5 * 1e-5 * (willingness + 0.5) / slots, rel=1e-3)


@given(settings(), noise_ratios, behaviours)
def test_it_lies_between_the_own_cache_and_the_hits(setting, noise_ratio, behaviour):
    q, net = setting
    c = lower_bound.place(q, net)
    half, full = (
        refined_offloading_probability(q, c, net, noise_ratio, replace(behaviour, half_duplex=on))
        for on in (True, False)
    )
    rounding = 1e-9
    assert self_probability(q, c) - rounding <= half <= full + rounding
    assert full <= hit_probability(q, c, net, behaviour.willingness) + rounding


def test_importing_the_formulas_and_closed_forms_leaves_scipy_alone():
    modules = ["model.refined_offloading", "model.scheduling", "design.search_cost"]
    modules += [f"design.policies.{name}" for name in ("lower_bound", "max_hit", "popularity", "uniform")]
    imports = ", ".join(f"d2dpipe.{module}" for module in modules)
    program = f"import sys, {imports}; print('scipy' in sys.modules, 'numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "False False\n"
