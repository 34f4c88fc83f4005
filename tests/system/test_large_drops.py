"""Large drops, whose far senders enter in lumps, against the exact sum over all pairs of the same drops."""

import math
from dataclasses import replace

import numpy as np
import pytest
from d2dpipe.simulation.drawn_interference import drawn_interference, new_draws
from scipy import stats

from d2dpipe.simulation import stages
from d2dpipe.simulation.channels.two_slope import TwoSlope
from d2dpipe.simulation.kernel import adapter
from d2dpipe.simulation.kernel.fused import SUM_GAINS
from d2dpipe.simulation.kernel.gain_table import gain_table
from d2dpipe.simulation.kernel.outcomes import HITS, N_COLUMNS, REQUESTS, SUCCESSES
from d2dpipe.simulation.kernel.preparation import prepare
from d2dpipe.simulation.kernel.workspace import N_REQUESTS
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.run import full_drop, simulate
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from d2dpipe.simulation.stages import GeneralPath
from tests.simulation.settings import setting

pytestmark = pytest.mark.system

AVERAGED_BOUND = 1e-4
DRAWN_BOUND = 3e-4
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


def path_of(q, c, scenario):
    return GeneralPath(scenario, *prepare(q, c, scenario), seed=3)


def lumped_and_exact(monkeypatch, work):
    lumped = work()
    with monkeypatch.context() as patch:
        patch.setattr(stages, "is_large_drop", lambda *arguments: False)
        return lumped, work()


def lumped_and_exact_with_the_same_gains(monkeypatch, path, work):
    """A link's gains go by its place in its slot, so the exact sum takes the slots as they were sorted for lumps."""
    lumped = work()
    with monkeypatch.context() as patch:
        patch.setattr(adapter, "judge_large_slots", lambda *_: path._kernel(SUM_GAINS, 0, np.zeros(N_COLUMNS)))
        return lumped, work()


def outcomes(path, drops):
    return np.array([path.run(drop) for drop in range(drops)])


@pytest.mark.parametrize("name", NETWORKS)
def test_averaged_fading_stays_within_its_bound(name, monkeypatch):
    path = path_of(*large(**NETWORKS[name]))

    def run():
        total = outcomes(path, 4).sum(axis=0)
        return total, path.work.groups.success[np.argsort(path.sent_links())]

    (lumped, lumped_links), (exact, exact_links) = lumped_and_exact(monkeypatch, run)
    assert 0.02 < exact_links.mean() < 0.98
    assert lumped[HITS] == exact[HITS]
    assert 0 < abs(lumped[SUCCESSES] - exact[SUCCESSES]) / exact[REQUESTS] <= AVERAGED_BOUND
    assert np.abs(lumped_links - exact_links).max() < 0.03


@pytest.mark.parametrize("m", [3, math.inf])
@pytest.mark.parametrize(
    "name", ["alpha 2.2", "clusters", "power control", "two slopes", "busy", "uneven slots", "small slots"]
)
def test_drawn_fading_stays_within_its_bound(name, m, monkeypatch):
    """The far gains are drawn afresh, so it takes many drops to show that the shift is within the bound."""
    path = path_of(*large(**NETWORKS[name], nakagami_m=m))
    lumped, exact = lumped_and_exact_with_the_same_gains(monkeypatch, path, lambda: outcomes(path, 200))
    assert path.has_large_slots()
    shifts = (lumped[:, SUCCESSES] - exact[:, SUCCESSES]) / exact[:, REQUESTS]
    assert shifts.any()
    assert abs(shifts.mean()) + 3 * stats.sem(shifts) <= DRAWN_BOUND


def both_interferences(path, repeats):
    """ln of each link's interference, lumped and exact, for one layout with new gains each time."""
    path.run(0)
    assert path.has_large_slots()
    draws = [new_draws(path.scenario.fading, np.random.default_rng(repeat)) for repeat in range(repeats)]
    return [
        np.array([drawn_interference(path.constants, path.work, each, lumped=lumped)[0] for each in draws])
        for lumped in (True, False)
    ]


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
    path = path_of(*large(**NETWORKS[name], shadowing=shadowing))
    lumped, exact = both_interferences(path, repeats)
    constants, groups, table = path.constants, path.work.groups, gain_table(path.scenario.fading)
    count = lumped.shape[1]
    loss = constants.half_exponent * (np.log(groups.length_squared[:count], dtype=float) + constants.log_stretch)
    loss += math.log(2) * groups.link_extra[:count]
    thresholds = math.log(2) * (table.lowest + table.step * np.arange(len(table.exceeding)))

    def offloaded(log_interference):
        chances = np.interp(log_interference + loss, thresholds, -np.expm1(-table.exceeding))
        return chances.sum(axis=1) / path.work.counts[N_REQUESTS]

    shifts = offloaded(lumped) - offloaded(exact)
    assert abs(shifts.mean()) + 3 * stats.sem(shifts) <= DRAWN_BOUND


@pytest.mark.parametrize("changes", [{}, {"plane": True, "duplex": "half"}], ids=["cell", "plane"])
def test_whole_drops_with_shadowing_agree_with_the_exact_sum(changes, monkeypatch):
    path = path_of(*large(**changes, shadowing=10))
    lumped, exact = lumped_and_exact_with_the_same_gains(monkeypatch, path, lambda: outcomes(path, 60))
    shifts = (lumped[:, SUCCESSES] - exact[:, SUCCESSES]) / exact[:, REQUESTS]
    assert shifts.any()
    assert abs(shifts.mean()) <= DRAWN_BOUND


def test_lumps_keep_the_law_of_the_interference_and_tie_no_links_together():
    lumped, exact = both_interferences(path_of(*large(**FLAT, shadowing=10)), 80)
    levels = np.arange(1, 100)
    in_decibels = 10 / math.log(10)
    assert in_decibels * np.abs(np.percentile(lumped, levels) - np.percentile(exact, levels)).max() < 0.1
    # Gains that links shared would make their sum vary more than the sum of independent terms does.
    assert lumped.sum(axis=1).var() / lumped.var(axis=0).sum() < stats.chi2.isf(1e-4, 79) / 79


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
    one_by_one = [path_of(*given).run(drop) for drop in range(12)]
    np.testing.assert_array_equal(outcomes(path_of(*given), 12), one_by_one)


@pytest.mark.parametrize("name", ["one slot", "uneven slots", "a few spots", "a road", "the plane"])
def test_sorting_for_lumps_keeps_every_link_with_its_sender_and_puts_neighbours_together(name):
    path = path_of(*large(**NETWORKS[name]))
    path.run(0)
    groups, users, sent = path.work.groups, path.work.users, path.sent_links()
    sender, receiver, transmission = path.links()
    carrier = groups.link_sender[: len(sent)]
    np.testing.assert_array_equal(groups.sender[carrier], sender[transmission[sent]])
    np.testing.assert_array_equal(groups.sender_x[carrier], users.x[sender[transmission[sent]]])
    np.testing.assert_array_equal(groups.link_y[: len(sent)], users.y[receiver[sent]])
    assert len(set(sent)) == len(sent)

    # A tour of n points in a square can be shorter than 2·√n sides. In random order it is about n/2 sides long.
    steps = np.diff(path.user_xy[receiver[sent]], axis=0)
    assert np.linalg.norm(steps, axis=1).sum() < 2 * math.sqrt(len(sent)) * path.side
