"""The built-in channels and power control in the kernel, and a user's own channel pair by pair."""

import math
from dataclasses import replace

import numpy as np
import pytest

from d2dpipe.simulation.channels.two_slope import TwoSlope
from d2dpipe.simulation.checks import check_size
from d2dpipe.simulation.interfaces import Positions
from d2dpipe.simulation.kernel.outcomes import SUCCESSES
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.run import full_drop, simulate
from d2dpipe.simulation.size import window_side
from tests.common import peak_bytes
from tests.simulation.literal import literal_estimate
from tests.simulation.radio_settings import (
    ITU,
    line_of_sight,
    power_law,
    radio_estimate,
    radio_label,
    radio_setting,
    random_walls,
    two_slope,
)
from tests.simulation.settings import assert_same_law, chain_outcomes, run_chain

SMALL = {"side": 150, "n_files": 50, "slots": 8, "R0": 2.5e6, "rc": 60}


def outcomes(drops=1, **changes):
    return chain_outcomes(*radio_setting(**changes), drops)


def recording(seen):
    def recorded(pairs, rng, parameters):
        seen.append(pairs)
        return power_law(pairs, rng, parameters)

    return recorded


@pytest.mark.parametrize(
    ("changes", "losses"), [(ITU, [60.03, 82.88]), ({}, [74.4, 111.2])], ids=["ITU-R P.1411", "the paper"]
)
def test_the_losses_over_10_and_100_m(changes, losses):
    """One user holds the only file, so each link's SINR is the power less its loss and the noise."""

    def first_holds(user_xy, q, c, rng, parameters):
        return np.array([0, -1, -1])

    positions = OwnPositions(lambda rng: np.array([[0, 0], [10, 0], [0, 100]]), "fixed")
    given = radio_setting(**changes, positions=positions, placement=first_holds, n_files=1, nakagami_m=math.inf)
    assert 23 - full_drop(*given, 0, 0).sinr + 100 == pytest.approx(losses, abs=0.005)


@pytest.mark.parametrize("nakagami_m", [1, math.inf])
@pytest.mark.parametrize(
    "changes",
    [
        {"breakpoint": 20},
        {"breakpoint": 20, "power_control": 0.6, "noise": 1e-6, "duplex": "half"},
        {"breakpoint": 5, "near_alpha": 0, "noise": 1e-5, "policy": "uniform", "cache_size": 4},
        {"breakpoint": 30, "near_alpha": 12, "alpha": 2.2, "noise": 1e-17},
        {"breakpoint": 1e9, "near_alpha": 3, "noise": 1e-5},
        {"breakpoint": 0.001, "noise": 1e-11, "positions": "thomas"},
        {"near_alpha": 3.68, "power_control": 1, "noise": 0, "slots": 1},
        {"near_alpha": 3.68, "power_control": 0.2, "rc": 1e9, "noise": 1e-12},
    ],
    ids=radio_label,
)
def test_the_kernel_gives_each_drop_what_the_formula_gives_pair_by_pair(changes, nakagami_m):
    """`spaced` draws the same slots for both, and neither draws any fading."""
    changes = SMALL | changes | {"nakagami_m": nakagami_m, "scheduler": "spaced"}
    in_kernel, by_pairs = outcomes(3, channel="two_slope", **changes), outcomes(3, channel=two_slope, **changes)
    assert in_kernel == pytest.approx(by_pairs, rel=2e-5)


@pytest.mark.parametrize("changes", [{}, {"shadowing": 6}, {"power_control": 0.7}], ids=radio_label)
def test_an_own_channel_that_restates_the_power_law_agrees_with_the_built_in_one(changes):
    own = radio_estimate(300, seed=1, channel=power_law, **SMALL, **changes)
    assert_same_law(own, radio_estimate(600, **SMALL, **changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"channel": "two_slope", "breakpoint": 15, "power_control": 0.5, "noise": 1e-6},
        {"channel": line_of_sight, "duplex": "half", "nakagami_m": 2},
        {"channel": random_walls, "power_control": 1, "policy": "lower_bound", "cache_size": 3},
    ],
    ids=radio_label,
)
def test_literal_simulator(changes):
    changes = SMALL | changes
    assert_same_law(radio_estimate(250, **changes), literal_estimate(*radio_setting(**changes), 0, 150))


def test_a_channel_is_given_exactly_the_pairs_that_share_a_slot(monkeypatch):
    monkeypatch.setattr("d2dpipe.simulation.radio.pairs.MOST_PAIRS", 300)
    seen = []
    given_setting = radio_setting(channel=recording(seen), policy="uniform", cache_size=3, **SMALL)
    drop = run_chain(*given_setting)
    sender, receiver, transmission, numbers = drop.sender, drop.receiver, drop.transmission, drop.user_numbers
    expected = [
        (numbers[sender[other]], numbers[user], other == own)
        for user, own in zip(receiver, transmission, strict=True)
        for other in np.flatnonzero(drop.slot == drop.slot[own])
        if sender[other] != user
    ]
    given = [pair for pairs in seen for pair in zip(pairs.sender, pairs.receiver, pairs.wanted, strict=True)]
    assert sorted(given) == sorted(expected)

    user_xy = drop.user_xy[np.argsort(numbers)]
    for pairs in seen:
        assert len(pairs.distance) <= 300
        assert np.array_equal(pairs.sender_xy, user_xy[pairs.sender])
        assert np.array_equal(pairs.receiver_xy, user_xy[pairs.receiver])
        assert pairs.distance == pytest.approx(np.linalg.norm(pairs.sender_xy - pairs.receiver_xy, axis=1))
    assert len(seen) > 5
    assert len({pairs.drop_seed for pairs in seen}) == 1
    run_chain(*given_setting, number=1)
    assert seen[-1].drop_seed != seen[0].drop_seed


def test_walls_from_the_drops_seed_do_not_depend_on_how_the_pairs_are_cut(monkeypatch):
    whole = outcomes(channel=random_walls, **SMALL)
    monkeypatch.setattr("d2dpipe.simulation.radio.pairs.MOST_PAIRS", 10)
    assert outcomes(channel=random_walls, **SMALL) == pytest.approx(whole, rel=1e-12)


def test_a_users_number_says_nothing_of_their_cache():
    """The kernel's own order follows the caches, and there the holders of the top file are the first users."""
    seen = []
    simulate(*radio_setting(channel=recording(seen), **SMALL | {"beta": 2}), 0, 0, 20)
    senders = np.concatenate([pairs.sender[pairs.wanted] / pairs.receiver.max() for pairs in seen])
    receivers = np.concatenate([pairs.receiver[pairs.wanted] / pairs.receiver.max() for pairs in seen])
    assert (senders.mean(), receivers.mean()) == pytest.approx((0.5, 0.5), abs=0.05)


def test_a_random_channel_gives_the_same_numbers_on_any_number_of_threads():
    given = radio_setting(channel=line_of_sight, **SMALL)
    assert np.array_equal(simulate(*given, 0, 0, 20), simulate(*given, 0, 0, 20, n_jobs=2))


def test_memory_does_not_grow_as_the_square_of_the_users():
    small, large = (radio_setting(channel=power_law, slots=1, side=side) for side in (300, 600))
    simulate(*small, 0, 0, 1)
    assert peak_bytes(simulate, *large, 0, 0, 1) < 2 * peak_bytes(simulate, *small, 0, 0, 1)


@pytest.mark.parametrize("nakagami_m", [1, 3])
@pytest.mark.parametrize("noise", [0, 1e-30])
def test_an_infinite_loss_blocks_a_pair(nakagami_m, noise):
    def only_signals(pairs, rng, parameters):
        return np.where(pairs.wanted, 60, np.inf)

    def nothing(pairs, rng, parameters):
        return np.full(len(pairs.distance), np.inf)

    changes = SMALL | {"nakagami_m": nakagami_m, "noise": noise}
    found = radio_estimate(10, channel=only_signals, **changes)
    assert found.probability == pytest.approx(found.hit_probability)
    own_caches_alone = radio_estimate(10, willingness=0, **changes)
    assert radio_estimate(10, channel=nothing, **changes).probability == own_caches_alone.probability


def test_a_channel_may_change_its_pairs():
    def careless(pairs, rng, parameters):
        loss = power_law(pairs, rng, parameters)
        for array in (pairs.distance, pairs.wanted, pairs.sender, pairs.receiver, pairs.sender_xy):
            array[:] = 0
        return loss

    assert outcomes(channel=careless, **SMALL)[0, SUCCESSES] == outcomes(channel=power_law, **SMALL)[0, SUCCESSES]


def test_users_on_one_spot_are_not_at_distance_0_and_their_negative_losses_are_no_fault():
    class OneSpot(Positions):
        name = "one spot"

        def draw(self, rng, density, side):
            return np.ones((50, 2))

    seen = []
    simulate(*radio_setting(channel=recording(seen), positions=OneSpot(), **SMALL), 0, 0, 1)
    assert 0 < seen[0].distance.min() < 1e-6


def first_is(value):
    return lambda loss: np.append(value, loss[1:])


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda loss: loss[:-1], r"shape \(\d+,\), but must return shape"),
        (lambda loss: loss[:, None], r"shape \(\d+, 1\), but must return shape"),
        (lambda loss: 80.0, r"shape \(\), but must return shape"),
        (lambda loss: None, "None, but must return the loss"),
        (first_is(np.nan), "values that are NaN"),
        (first_is(-np.inf), "a loss of -inf"),
        (lambda loss: -loss, "a loss below 0 dB for most pairs"),
        (lambda loss: 10 ** (-loss / 10), "a loss between 0 and 1 for most pairs"),
        (lambda loss: 10 ** (loss / 10), "a loss above 1000 dB for most links"),
    ],
)
def test_a_bad_result_is_refused_with_the_name_and_the_fault(spoil, fault):
    def faulty(pairs, rng, parameters):
        return spoil(power_law(pairs, rng, parameters))

    with pytest.raises(ValueError, match=f"the channel faulty returned {fault}"):
        radio_estimate(1, channel=faulty, **SMALL)


def test_the_planes_window_reaches_beyond_the_breakpoint():
    scenario = radio_setting(channel="two_slope", breakpoint=900, plane=True)[2]
    assert window_side(scenario) == 1800
    with pytest.raises(ValueError, match="set `breakpoint` to at most 7070 m"):
        check_size(replace(scenario, channel=TwoSlope(8000, 2)))


@pytest.mark.parametrize("shadowing", [0, 4])
def test_two_equal_slopes_are_the_power_law_in_the_plane(shadowing):
    changes = {"plane": True, "alpha": 3, "shadowing": shadowing}
    two = radio_estimate(5, channel="two_slope", near_alpha=3, **changes)
    assert two.probability == pytest.approx(radio_estimate(5, **changes).probability, abs=2e-4)
