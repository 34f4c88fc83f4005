"""Large drops, whose far senders enter by a Barnes–Hut tree, against the exact sum over all pairs of the same drops."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from d2dpipe.simulation.channels.two_slope import TwoSlope
from d2dpipe.simulation.kernel import adapter
from d2dpipe.simulation.kernel.adapter import Kernel
from d2dpipe.simulation.kernel.fused import SUM_GAINS
from d2dpipe.simulation.kernel.gain_table import gain_table
from d2dpipe.simulation.kernel.outcomes import HITS, REQUESTS, SUCCESSES
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.run import full_drop, simulate
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from tests.simulation.settings import chain_outcomes, run_chain, setting

pytestmark = pytest.mark.system

AVERAGED_BOUND = 1e-4
DRAWN_BOUND = 3e-4
SEED = 3
SIDE = 840  # about 7,000 users


def on_a_few_spots(rng):
    return rng.uniform(0, SIDE, (5, 2))[rng.integers(5, size=7000)]


def town_and_country(rng):
    return np.concatenate((rng.uniform(400, 420, (6000, 2)), rng.uniform(0, SIDE, (1000, 2))))


def along_a_road(rng):
    return np.column_stack((rng.uniform(0, SIDE, 7000), np.full(7000, 5.0)))


def on_a_grid(rng):
    return 10.0 * np.indices((84, 84)).reshape(2, -1).T


def mostly_the_first(links, rng, n_slots):
    return rng.choice([-1, 0, 3, 7], len(links.sender_xy), p=[0.1, 0.85, 0.049, 0.001])


FLAT = {"alpha": 2.2}
NETWORKS = {
    "one slot": {},
    "alpha 2.2": FLAT,
    "alpha 2.01": {"alpha": 2.01},
    "alpha 8": {"alpha": 8, "noise": 0},
    "alpha 20": {"alpha": 20, "noise": 0},
    "clusters": FLAT | {"positions": "thomas"},
    "tight clusters": FLAT | {"positions": "thomas", "cluster_size": 12, "cluster_spread": 0.5},
    "a few spots": FLAT | {"positions": OwnPositions(on_a_few_spots, "spots")},
    "town and country": {"positions": OwnPositions(town_and_country, "town")},
    "a road": FLAT | {"positions": OwnPositions(along_a_road, "road")},
    "power control": FLAT | {"power_control": 1},
    "power control and long links": {"power_control": 1, "rc": 1000, "noise": 0, "R0": 1e4},
    "power control in clusters": FLAT | {"power_control": 0.5, "positions": "thomas"},
    "two slopes": {"alpha": 4, "channel": TwoSlope(72, 2)},
    "a steeper near slope": FLAT | {"channel": TwoSlope(200, 3), "noise": 0},
    "the plane": FLAT | {"plane": True},
    "the plane in four slots": FLAT | {"plane": True, "slots": 4},
    "the plane with two slopes": {"plane": True, "channel": TwoSlope(200, 2), "slots": 2, "R0": 1e4, "rc": 200},
    "long links at a low rate": FLAT | {"policy": "uniform", "rc": math.inf, "R0": 2e3, "noise": 0},
    "small slots": {"slots": 18},
    "small slots in the plane": FLAT | {"slots": 18, "plane": True},
    "on a grid": {"positions": OwnPositions(on_a_grid, "grid"), "alpha": 2.5},
    "busy": {"policy": "lower_bound", "cache_size": 4, "willingness": 0.5, "activity": 0.8, "duplex": "half"},
    "spaced": FLAT | {"scheduler": "spaced", "slots": 4},
    "uneven slots": {"scheduler": OwnScheduler(mostly_the_first, "uneven"), "slots": 10},
}


def large(power_control=0.0, channel=None, **changes):
    q, c, scenario = setting(**{"side": SIDE, "slots": 1} | changes)
    return q, c, replace(scenario, power_control=power_control, channel=channel or scenario.channel)


def by_tree_and_exact(monkeypatch, work):
    by_tree = work()
    with monkeypatch.context() as patch:
        patch.setattr(adapter, "is_large_drop", lambda *arguments: False)
        return by_tree, work()


def by_tree_and_exact_with_the_same_gains(monkeypatch, work):
    """A link's gains go by its place in its slot, so the exact sum takes the slots as they were sorted for the tree."""
    by_tree = work()
    with monkeypatch.context() as patch:
        patch.setattr(Kernel, "_judge_by_far_field", lambda kernel, far_rng: kernel._run(SUM_GAINS))
        return by_tree, work()


@pytest.mark.parametrize("name", NETWORKS)
def test_averaged_fading_stays_within_its_bound(name, monkeypatch):
    given = large(**NETWORKS[name])

    def run():
        total = chain_outcomes(*given, 4, SEED).sum(axis=0)
        kernel = run_chain(*given, 3, SEED).kernel
        return total, kernel._work.groups.success[np.argsort(kernel.sent_links())]

    (by_tree, tree_links), (exact, exact_links) = by_tree_and_exact(monkeypatch, run)
    assert 0.02 < exact_links.mean() < 0.98
    assert by_tree[HITS] == exact[HITS]
    assert 0 < abs(by_tree[SUCCESSES] - exact[SUCCESSES]) / exact[REQUESTS] <= AVERAGED_BOUND
    assert np.abs(tree_links - exact_links).max() < 0.03


@pytest.mark.parametrize("m", [3, math.inf])
@pytest.mark.parametrize(
    "name", ["alpha 2.2", "clusters", "power control", "two slopes", "busy", "uneven slots", "small slots"]
)
def test_drawn_fading_stays_within_its_bound(name, m, monkeypatch):
    """The far gains are drawn afresh, so it takes many drops to show that the shift is within the bound."""
    given = large(**NETWORKS[name], nakagami_m=m)
    by_tree, exact = by_tree_and_exact_with_the_same_gains(monkeypatch, lambda: chain_outcomes(*given, 200, SEED))
    assert run_chain(*given).kernel.uses_far_field
    shifts = (by_tree[:, SUCCESSES] - exact[:, SUCCESSES]) / exact[:, REQUESTS]
    assert shifts.any()
    assert abs(shifts.mean()) + 3 * stats.sem(shifts) <= DRAWN_BOUND


def both_interferences(kernel, repeats):
    """ln of each link's interference, by the tree and exact, for the kernel's drop with new gains each time."""
    assert kernel.uses_far_field
    results = []
    for uses_far_field in (True, False):
        kernel.uses_far_field = uses_far_field
        results.append(np.array([kernel.log_interference(np.random.default_rng(each))[0] for each in range(repeats)]))
    return results


@pytest.mark.parametrize(
    ("name", "shadowing", "repeats"),
    [
        ("one slot", 10, 20),
        ("alpha 2.2", 10, 120),
        ("clusters", 10, 100),
        ("power control", 10, 80),
        ("the plane", 10, 120),
        ("small slots", 10, 120),
        ("one slot", 30, 80),
        ("one slot", 100, 40),
    ],
)
def test_shadowing_stays_within_its_bound(name, shadowing, repeats):
    """The far gains are drawn afresh, so the signal's gain is averaged out to see a bias below that noise."""
    drop = run_chain(*large(**NETWORKS[name], shadowing=shadowing), seed=SEED)
    by_tree, exact = both_interferences(drop.kernel, repeats)
    table = gain_table(drop.scenario.fading)
    loss = drop.kernel.log_losses(drop.kernel.constants.log_stretch)
    thresholds = math.log(2) * (table.lowest + table.step * np.arange(len(table.exceeding)))

    def offloaded(log_interference):
        chances = np.interp(log_interference + loss, thresholds, -np.expm1(-table.exceeding))
        return chances.sum(axis=1) / np.count_nonzero(drop.requested >= 0)

    shifts = offloaded(by_tree) - offloaded(exact)
    assert abs(shifts.mean()) + 3 * stats.sem(shifts) <= DRAWN_BOUND


@pytest.mark.parametrize("changes", [{}, {"plane": True, "duplex": "half"}], ids=["cell", "plane"])
def test_whole_drops_with_shadowing_agree_with_the_exact_sum(changes, monkeypatch):
    given = large(**changes, shadowing=10)
    by_tree, exact = by_tree_and_exact_with_the_same_gains(monkeypatch, lambda: chain_outcomes(*given, 60, SEED))
    shifts = (by_tree[:, SUCCESSES] - exact[:, SUCCESSES]) / exact[:, REQUESTS]
    assert shifts.any()
    assert abs(shifts.mean()) <= DRAWN_BOUND


def test_the_far_field_keeps_the_law_of_the_interference_and_ties_no_links_together():
    by_tree, exact = both_interferences(run_chain(*large(**FLAT, shadowing=10), seed=SEED).kernel, 80)
    levels = np.arange(1, 100)
    in_decibels = 10 / math.log(10)
    assert in_decibels * np.abs(np.percentile(by_tree, levels) - np.percentile(exact, levels)).max() < 0.1
    # Gains that links shared would make their sum vary more than the sum of independent terms does.
    assert by_tree.sum(axis=1).var() / by_tree.var(axis=0).sum() < stats.chi2.isf(1e-4, 79) / 79


@pytest.mark.parametrize("name", ["alpha 2.2", "power control in clusters", "a few spots"])
def test_without_fading_a_sample_of_a_citys_links_has_the_sinr_of_all_pairs(name):
    q, c, scenario = large(**NETWORKS[name], side=5000, nakagami_m=math.inf, noise=0)
    if name == "a few spots":
        crowds = OwnPositions(lambda rng: 900 * rng.integers(1, 4, (250_000, 2)) + rng.random((250_000, 2)), "crowds")
        scenario = replace(scenario, positions=crowds)
    drop = full_drop(q, c, scenario, 0, 0)
    errors = []
    for link in np.random.default_rng(0).choice(len(drop.receiver), 100):
        distance = np.linalg.norm(drop.user_xy[drop.sender] - drop.user_xy[drop.receiver[link]], axis=1)
        received = 10 ** (drop.power / 10) * np.where(distance > 0, distance, np.inf) ** -FLAT["alpha"]
        own = drop.transmission[link]
        errors.append(drop.sinr[link] - 10 * math.log10(received[own] / np.delete(received, own).sum()))
    assert np.abs(errors).max() < 0.1
    assert abs(np.mean(errors)) < 0.01


@pytest.mark.parametrize("changes", [{}, {"shadowing": 10, "slots": 18}, {"shadowing": 10, "plane": True}], ids=str)
def test_the_numbers_of_large_drops_depend_neither_on_the_cores_nor_on_earlier_drops(changes):
    given = large(**changes)
    np.testing.assert_array_equal(simulate(*given, 0, 0, 6), simulate(*given, 0, 0, 6, n_jobs=2))
    one_by_one = [run_chain(*given, number, SEED).outcome() for number in range(12)]
    np.testing.assert_array_equal(chain_outcomes(*given, 12, SEED), one_by_one)


@pytest.mark.parametrize("name", ["one slot", "uneven slots", "a few spots", "a road", "the plane"])
def test_sorting_for_the_tree_keeps_every_link_with_its_sender_and_puts_neighbours_together(name):
    drop = run_chain(*large(**NETWORKS[name]), seed=SEED)
    groups, users, sent = drop.kernel._work.groups, drop.kernel._work.users, drop.kernel.sent_links()
    sender, receiver, transmission = drop.sender, drop.receiver, drop.transmission
    carrier = groups.link_sender[: len(sent)]
    np.testing.assert_array_equal(groups.sender[carrier], sender[transmission[sent]])
    np.testing.assert_array_equal(groups.sender_x[carrier], users.x[sender[transmission[sent]]])
    np.testing.assert_array_equal(groups.link_y[: len(sent)], users.y[receiver[sent]])
    assert len(set(sent)) == len(sent)

    # A tour of n points in a square can be shorter than 2·√n sides. In random order it is about n/2 sides long.
    steps = np.diff(drop.user_xy[receiver[sent]], axis=0)
    assert np.linalg.norm(steps, axis=1).sum() < 2 * math.sqrt(len(sent)) * drop.kernel.side
