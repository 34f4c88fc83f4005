"""What `objective: refined` promises, whatever the setting."""

import math
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from d2dpipe.cell.parameters import PART_KINDS
from d2dpipe.design import policies
from d2dpipe.design.interfaces import Design
from d2dpipe.design.policies import lower_bound, optimal, popularity
from d2dpipe.design.refined_search import best_by_refined
from d2dpipe.design.slot_search import best_slots, ladder
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.popularity import zipf
from d2dpipe.model.refined_offloading import refined_offloading_probability
from tests.common import NOISE_RATIO, network
from tests.design.cases import (
    SIMULATED_DESIGNS,
    WEAK_SIGNAL,
    assert_is_caching,
    behaviours,
    noise_ratios,
    settings,
    value_of,
    with_papers_slots,
)

RIVALS = [
    import_module(f"{policies.__name__}.{name}") for name in PART_KINDS["policy"].built_in if name != "interior_point"
]


@pytest.mark.parametrize(("beta", "net", "noise_ratio", "papers", "best_found"), SIMULATED_DESIGNS)
def test_the_formula_expects_what_was_simulated_of_the_best_known_designs(beta, net, noise_ratio, papers, best_found):
    setting = zipf(1000, beta), net, noise_ratio, Behaviour()
    assert value_of(Design(optimal.place(*setting[:2]), net.n_slots), *setting) == pytest.approx(papers, abs=0.003)
    assert value_of(best_by_refined(*setting), *setting) == pytest.approx(best_found, abs=0.002)


def assert_beats_every_policy(q, net, noise_ratio, behaviour, free_slots):
    setting = q, net, noise_ratio, behaviour
    design = best_by_refined(*setting, free_slots=free_slots)
    assert_is_caching(design.c, q, net)
    assert isinstance(design.n_slots, int)
    assert design.n_slots >= 1 if free_slots else design.n_slots == net.n_slots
    for policy in RIVALS:
        rival = best_by_refined(*setting, place=partial(policy.place, q), free_slots=free_slots and policy != optimal)
        assert value_of(design, *setting) >= value_of(rival, *setting), policy.__name__


@hypothesis_settings(max_examples=25)
@given(settings(), noise_ratios, behaviours, st.booleans())
def test_no_policy_does_better(setting, noise_ratio, behaviour, free_slots):
    assert_beats_every_policy(*setting, noise_ratio, behaviour, free_slots)


@pytest.mark.parametrize(("beta", "rate"), [(0, 2e5), (1e-3, 2e7), (0.05, 5e7), (1, 2e7), (0.4, 1e8)])
def test_no_policy_does_better_at_flat_demand_or_a_high_rate(beta, rate):
    assert_beats_every_policy(zipf(100, beta), with_papers_slots(network(R0=rate)), NOISE_RATIO, Behaviour(), True)


@pytest.mark.system
def test_copies_that_are_lost_in_rounding_do_not_count():
    """Without noise or a limit on distance, c = (1, 1e-22) would serve both files and disturb only one."""
    net = with_papers_slots(network(R0=4e5, rc=math.inf, alpha=4.5))
    c = best_by_refined(np.array([0.6, 0.4]), net, 0.0, Behaviour(half_duplex=True)).c
    assert 1 - c[0] == pytest.approx(c[1], rel=1e-4, abs=0)


@pytest.mark.parametrize("behaviour", [Behaviour(), Behaviour(0.3, 0.6, half_duplex=True)])
@pytest.mark.parametrize("policy", [popularity, lower_bound])
def test_a_given_policy_gets_the_best_of_all_numbers_of_slots(policy, behaviour):
    q, net, asked = zipf(50, 0.8), with_papers_slots(network(R0=1e6)), []

    def place(at):
        asked.append(at.n_slots)
        return policy.place(q, at)

    design = best_by_refined(q, net, WEAK_SIGNAL, behaviour, place=place)
    networks = [replace(net, n_slots=n_slots) for n_slots in range(1, 5 * net.n_slots)]
    values = [refined_offloading_probability(q, policy.place(q, at), at, WEAK_SIGNAL, behaviour) for at in networks]
    assert design.n_slots == networks[np.argmax(values)].n_slots != net.n_slots
    assert np.array_equal(design.c, policy.place(q, networks[np.argmax(values)]))
    assert len(asked) == len(set(asked)) <= 20


def test_given_slots_stay_and_the_caching_suits_them():
    setting = zipf(200, 1.0), network(slots=150), WEAK_SIGNAL, Behaviour()
    design = best_by_refined(*setting, free_slots=False)
    assert design.n_slots == 150
    assert value_of(design, *setting) > value_of(Design(optimal.place(*setting[:2]), 150), *setting) + 0.01


@pytest.mark.parametrize(("net", "behaviour"), [(network(rc=0), Behaviour()), (network(), Behaviour(willingness=0))])
def test_without_links_everyone_holds_the_top_file_and_the_slots_stay(net, behaviour):
    design = best_by_refined(zipf(5, 1.0), net, NOISE_RATIO, behaviour)
    assert (design.c.tolist(), design.n_slots) == ([1, 0, 0, 0, 0], net.n_slots)


@pytest.mark.parametrize("place", [None, partial(popularity.place, zipf(30, 1.0))])
def test_progress_rises_to_one_and_changes_nothing(place):
    setting, fractions = (zipf(30, 1.0), network(), WEAK_SIGNAL, Behaviour()), []
    watched = best_by_refined(*setting, place=place, progress=fractions.append)
    unwatched = best_by_refined(*setting, place=place)
    assert (watched.c.tolist(), watched.n_slots) == (unwatched.c.tolist(), unwatched.n_slots)
    assert len(set(fractions)) > 5
    assert fractions == sorted(fractions)
    assert 0 < fractions[0] < fractions[-1] == 1


@pytest.mark.parametrize("best", [1, 2, 37, 198, 199, 5000, 10**6])
def test_the_search_over_slots_finds_the_higher_of_two_peaks(best):
    def value(n_slots):
        return max(1 - math.log(n_slots / best) ** 2 / 99, 0.5 - math.log(n_slots / 20) ** 2)

    assert best_slots(value, ladder(198), tolerance=0) == best
