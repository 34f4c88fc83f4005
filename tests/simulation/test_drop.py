"""The record of a drop that draws everything, against the model's definitions worked out pair by pair."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from d2dpipe.simulation.interfaces import Placement
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.run import full_drop, simulate
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from d2dpipe.simulation.statistics.estimator import estimate
from tests.simulation.literal_radio import built_in_gain
from tests.simulation.settings import label, setting

SMALL = {"side": 150, "n_files": 20, "rc": 40, "slots": 3, "R0": 5e6}
EVERY_OTHER = OwnScheduler(lambda links, rng, n_slots: rng.integers(-1, n_slots, len(links.sender_xy)), "some")
CASES = [
    {},
    {"slots": 1, "alpha": 2.2},
    {"slots": 10**12, "R0": 1e15},
    {"alpha": 20, "noise": 0},
    {"slots": 60, "noise": 0},
    {"policy": "lower_bound", "cache_size": 4, "duplex": "half", "activity": 0.7, "willingness": 0.5},
    {"positions": "thomas", "scheduler": "spaced"},
    {"scheduler": EVERY_OTHER, "duplex": "half"},
]


def distances(drop, users, others):
    return np.linalg.norm(drop.user_xy[users, None] - drop.user_xy[others], axis=-1)


def sinr_without_fading(drop, scenario):
    """In dB, from nothing but the record's positions, slots and powers."""
    slot = drop.slot[drop.transmission]
    own = drop.transmission[:, None] == np.arange(len(drop.sender))
    together = slot[:, None] == drop.slot
    itself = drop.receiver[:, None] == drop.sender
    distance = np.where(itself, 1, distances(drop, drop.receiver, drop.sender))
    received = 10 ** ((drop.power - scenario.power) / 10) * built_in_gain(distance**2, scenario)
    interference = (received * (together & ~own & ~itself)).sum(axis=1)
    with np.errstate(divide="ignore"):
        sinr = 10 * np.log10(received[own] / (interference + scenario.noise_ratio))
    deaf = scenario.behaviour.half_duplex & (together & itself).any(axis=1)
    return np.where(deaf | (slot < 0), np.nan, sinr)


@pytest.mark.parametrize("changes", CASES, ids=label)
def test_without_fading_the_sinr_and_the_rate_follow_from_the_positions(changes):
    q, c, scenario = setting(**SMALL | changes, nakagami_m=math.inf)
    drop, network = full_drop(q, c, scenario, 1, 2), scenario.network
    expected = sinr_without_fading(drop, scenario)
    assert len(expected) > 30
    np.testing.assert_allclose(drop.sinr, expected, atol=1e-3)
    rate = network.bandwidth / network.n_slots * np.log1p(10 ** (expected / 10)) / math.log(2)
    np.testing.assert_allclose(drop.rate, np.where(np.isnan(rate), 0, rate), rtol=1e-3)


@pytest.mark.parametrize("changes", [{}, {"policy": "lower_bound", "cache_size": 4, "activity": 0.6}], ids=label)
def test_each_request_is_served_from_the_own_cache_or_by_the_nearest_holder(changes):
    q, c, scenario = setting(**SMALL | changes)
    drop = full_drop(q, c, scenario, 0, 0)
    everyone = np.arange(len(drop.user_xy))
    holds = (drop.cached[None] == drop.requested[:, None, None]).any(axis=-1) & (drop.requested >= 0)[:, None]
    to_holder = np.where(holds, distances(drop, everyone, everyone), np.inf)
    nearest = to_holder.min(axis=1)
    assert drop.cached.shape == (len(everyone), scenario.network.cache_size)
    assert drop.receiver.tolist() == everyone[(nearest > 0) & (nearest <= 40)].tolist()
    assert drop.sender[drop.transmission].tolist() == to_holder.argmin(axis=1)[drop.receiver].tolist()
    np.testing.assert_allclose(drop.length, nearest[drop.receiver])
    fast = drop.receiver[drop.rate > scenario.network.rate_threshold]
    assert 0 < len(fast) < len(drop.receiver)
    assert drop.offloaded.tolist() == ((nearest == 0) | np.isin(everyone, fast)).tolist()


def test_it_has_the_users_and_links_of_the_tallys_drop():
    q, c, scenario = setting(**SMALL)
    drop, tallied = full_drop(q, c, scenario, 5, 7), estimate([simulate(q, c, scenario, 5, 7, 8)])
    assert len(drop.sender) / drop.side**2 == pytest.approx(tallied.transmitter_density)


def test_users_keep_the_order_of_their_positions_and_no_order_betrays_a_cache():
    xy = np.random.default_rng(0).uniform(0, 150, (200, 2))
    given = setting(**SMALL, positions=OwnPositions(lambda rng: xy, "fixed"))
    np.testing.assert_array_equal(full_drop(*given, 0, 0).user_xy, xy)
    for scenario in (given, setting(**SMALL)):
        drop = full_drop(*scenario, 0, 0)
        assert stats.spearmanr(np.arange(len(drop.cached)), drop.cached[:, 0]).pvalue > 1e-4


def test_every_pair_has_a_gain_of_its_own():
    """With fixed users, all caches alike and one slot, only gains can tie two links' SINR together."""
    senders = np.array([[0, 0], [60, 0], [0, 60]])
    xy = np.concatenate([senders, *(sender + np.random.default_rng(0).uniform(5, 20, (6, 2)) for sender in senders)])

    class FirstThreeHold(Placement):
        name = "first_three"

        def place(self, user_xy, q, c, rng, network):
            return np.where(np.arange(len(user_xy)) < 3, 0, -1)[:, None]

    q, c, scenario = setting(n_files=1, slots=1, side=100, noise=0, positions=OwnPositions(lambda rng: xy, "fixed"))
    scenario = replace(scenario, placement=FirstThreeHold())
    sinr = np.array([full_drop(q, c, scenario, 0, number).sinr for number in range(500)])
    correlations = np.corrcoef(sinr.T)[np.triu_indices(18, 1)]
    assert np.abs(correlations).max() < 4.5 / math.sqrt(500)


@pytest.mark.parametrize("changes", [{"side": 0.001}, {"rc": 0}, {"willingness": 0, "plane": True}], ids=label)
def test_a_drop_without_links_has_empty_fields(changes):
    drop = full_drop(*setting(**SMALL | changes), 0, 0)
    assert drop.links().shape == (0, 8)
    assert drop.sender.shape == drop.slot.shape == drop.power.shape == (0,)
    assert len(drop.users()) == len(drop.user_xy)


def test_the_tables_hold_the_record():
    drop = full_drop(*setting(**SMALL, policy="uniform", cache_size=2), 0, 0)
    users, links = drop.users(), drop.links()
    assert list(users) == ["x", "y", "cached_0", "cached_1", "requested", "offloaded"]
    gaps = users.loc[links.sender, ["x", "y"]].to_numpy() - users.loc[links.receiver, ["x", "y"]].to_numpy()
    np.testing.assert_allclose(np.linalg.norm(gaps, axis=1), links.length)


def test_no_link_in_the_plane_is_free_of_interference_however_few_transmit():
    drop = full_drop(*setting(**SMALL | {"slots": 200}, plane=True, activity=0.01, noise=0), 0, 0)
    assert len(drop.sinr) > 300
    assert np.isfinite(drop.sinr).all()
    assert drop.length.max() <= 40
