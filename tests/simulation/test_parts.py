"""The built-in positions, fading and schedulers, each by itself."""

import math

import numpy as np
import pytest
from scipy import stats

from d2dpipe.simulation.interfaces import Links
from d2dpipe.simulation.positions.thomas import Thomas
from d2dpipe.simulation.radio.fading import Fading
from d2dpipe.simulation.schedulers import spaced
from d2dpipe.simulation.schedulers.spaced import Spaced
from tests.common import peak_bytes
from tests.simulation.literal import spaced_slots, thomas_users

UNLIKELY = 1e-4


def links_from(sender_xy):
    return Links(sender_xy, sender_xy + 1, np.arange(len(sender_xy)))


@pytest.mark.parametrize(("size", "spread"), [(30, 3), (30, 60), (0.5, 5)])
def test_thomas_is_a_window_on_whole_clusters(size, spread):
    """The first case draws centres around the square, and the others draw them from the users."""

    def features(xy):
        return len(xy), np.count_nonzero(xy[:, 0] < 4), np.count_nonzero(np.abs(xy - 25).max(axis=1) < 10)

    rng = np.random.default_rng(0)
    found = np.array([features(Thomas(size, spread).draw(rng, 0.02, 50)) for _ in range(1000)])
    literal = np.array([features(thomas_users(rng, 0.02, 50, size, spread)) for _ in range(1000)])
    assert (np.abs(found.mean(axis=0) - [50, 4, 8]) < 4 * stats.sem(found)).all()
    assert (stats.ks_2samp(found, literal).pvalue > UNLIKELY).all()


@pytest.mark.parametrize("fading", [Fading(0.5), Fading(3, 4), Fading(math.inf, 7)], ids=repr)
def test_gains_have_their_moments_and_a_tilt_weighs_them(fading):
    rng = np.random.default_rng(0)
    plain, tilted = (np.exp(0.5 * fading.log_gains(rng, 50_000, tilt)) for tilt in (0, 0.5))
    root, mean = (math.exp(fading.log_moment(order)) for order in (0.5, 1))
    assert mean == pytest.approx(math.exp((fading.shadowing * math.log(10) / 10) ** 2 / 2))
    assert abs(plain.mean() - root) < 4 * stats.sem(plain)
    assert abs(tilted.mean() - mean / root) < 4 * stats.sem(tilted)


@pytest.mark.parametrize(("count", "n_slots"), [(1, 1), (9, 1), (5, 9), (9, 9), (300, 2), (300, 16), (900, 198)])
def test_spaced_chooses_as_its_definition_does(count, n_slots):
    xy = 500 * np.random.default_rng(0).random((count, 2))
    found = Spaced().assign(links_from(xy), np.random.default_rng(1), n_slots)
    assert np.array_equal(found, spaced_slots(np.random.default_rng(1), xy, n_slots))


@pytest.mark.parametrize("spots", [1, 3])
def test_spaced_takes_senders_who_share_a_spot(spots):
    xy = np.array([[0, 0], [64, 1], [7, 33]], float)[np.arange(200) % spots]
    found = Spaced().assign(links_from(xy), np.random.default_rng(1), 20)
    assert np.array_equal(found, spaced_slots(np.random.default_rng(1), xy, 20))


@pytest.mark.parametrize("n_slots", [3, 40])
@pytest.mark.parametrize("skew", [1, 4], ids=["uniform", "crowded"])
def test_spaced_chooses_as_its_definition_does_across_many_districts(n_slots, skew, monkeypatch):
    monkeypatch.setattr(spaced, "_SEATS_A_SENDER", 1)  # too few, so that it has to start again
    xy = 500 * np.random.default_rng(0).random((4000, 2)) ** skew
    # Rounded to the scheduler's own lattice, no two distances differ only by what it cannot see.
    xy = np.floor(xy / xy.max() * (2**31 - 1))
    found = Spaced().assign(links_from(xy), np.random.default_rng(1), n_slots)
    assert np.array_equal(found, spaced_slots(np.random.default_rng(1), xy, n_slots))


def test_spaced_holds_no_table_of_pairs():
    rng = np.random.default_rng(0)
    links = links_from(rng.random((10_000, 2)))
    Spaced().assign(links, rng, 198)
    assert peak_bytes(Spaced().assign, links, rng, 198) < 200 * 10_000
