"""The general path against the tuned one, against itself without shortcuts, and against brute force."""

import math

import numpy as np
import pytest
from scipy import stats

from d2dpipe.simulation.general_path import GeneralPath
from d2dpipe.simulation.kernel.outcomes import CONTROLS, HITS, REQUESTS, SUCCESSES
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.preparation import prepare
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from d2dpipe.simulation.snapshot import snapshot
from tests.simulation.settings import assert_agree, assert_hits_agree, label, setting, simulated

SMALL = {"n_files": 20, "side": 150, "slots": 13, "R0": 2e6}
BUSY = {"policy": "scrambled", "cache_size": 4, "activity": 0.6, "willingness": 0.5, "duplex": "half"}
CORNER = OwnPositions(lambda rng: 40 * rng.random((rng.integers(60), 2)) ** 3, "corner")
SOME_WAIT = OwnScheduler(lambda links, rng, n_slots: rng.integers(-1, 3, len(links.sender_xy)), "some_wait")


def outcomes(drops, shortcuts, **changes):
    q, c, world = setting(**changes)
    path = GeneralPath(world, *prepare(q, c, world), 1, shortcuts=shortcuts)
    return np.array([path.run(drop) for drop in range(drops)])


def share(rows, column):
    """With its standard error, and without control variates."""
    ratio = rows[:, column].sum() / rows[:, REQUESTS].sum()
    return ratio, stats.sem(rows[:, column] - ratio * rows[:, REQUESTS]) / rows[:, REQUESTS].mean()


@pytest.mark.parametrize(
    ("drops", "changes"),
    [
        (800, SMALL),
        (800, {**SMALL, **BUSY, "slots": 3, "R0": 5e6}),
        (150, {"plane": True, "side": 1, "alpha": 2.3, "slots": 40}),
        (150, {**SMALL, **BUSY, "plane": True, "alpha": 2.8}),
        (800, {**SMALL, **BUSY, "nakagami_m": 2, "shadowing": 6}),
        (800, {**SMALL, **BUSY, "positions": "thomas", "cluster_size": 10}),
    ],
    ids=lambda value: label(value) if isinstance(value, dict) else "",
)
def test_the_tuned_path_and_the_shortcuts_agree_with_drawing_everything(drops, changes):
    drawn, found = outcomes(drops, False, **changes), simulated(drops, **changes)
    assert_agree(found, *share(drawn, SUCCESSES))
    assert_hits_agree(found, *share(drawn, HITS))


@pytest.mark.parametrize("positions", ["thomas", CORNER], ids=["thomas", "own"])
def test_controls_have_mean_zero_for_other_positions(positions):
    changes = {**SMALL, **BUSY, "side": 50, "rc": 12, "cluster_size": 10, "cluster_spread": 3}
    controls = outcomes(2000, True, positions=positions, **changes)[:, CONTROLS]
    assert (np.abs(controls.mean(axis=0)) <= 4 * stats.sem(controls)).all()
    assert controls.any(axis=0).sum() == (5 if positions == "thomas" else 4)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {**BUSY, "slots": 2, "R0": 5e6},
        {**BUSY, "scheduler": SOME_WAIT, "noise": 1e-4},
        {"positions": "thomas", "cluster_size": 10, "scheduler": "spaced", "slots": 5, "R0": 8e6},
        {"slots": 10**12, "R0": 2e-4, "noise": 1e-7},
        {"side": 450, "slots": 1, "R0": 1e7},
    ],
    ids=["defaults", "busy", "some not sent", "thomas and spaced", "more slots than users", "one full slot"],
)
def test_without_fading_a_snapshots_successes_follow_from_its_layout(changes):
    q, c, world = setting(**{**SMALL, **changes}, nakagami_m=math.inf)
    drop, network = snapshot(q, c, world, 0, 0), world.network
    distances = np.linalg.norm(drop.user_xy[drop.receiver, None] - drop.user_xy[drop.sender], axis=2)
    listening = drop.transmission[:, None] == np.arange(len(drop.sender))
    same_slot = drop.slot[drop.transmission, None] == drop.slot
    from_itself = drop.receiver[:, None] == drop.sender
    powers = np.where(from_itself, np.inf, distances) ** -network.path_loss_exponent
    interference = (powers * (same_slot & ~listening)).sum(axis=1) + world.noise_ratio
    expected = (np.log(powers[listening] / interference) > network.log_sinr_threshold) & (
        drop.slot[drop.transmission] >= 0
    )
    if world.behaviour.half_duplex:
        expected &= ~(same_slot & from_itself).any(axis=1)

    assert 0 < expected.mean() < 1
    assert np.array_equal(drop.success, expected)
    assert (distances[listening] <= network.collaboration_distance).all()
    assert (drop.requesting & ~drop.self_served)[drop.receiver].all()


@pytest.mark.parametrize("changes", [{"density": 1e-12}, {"willingness": 0}], ids=label)
def test_a_snapshot_without_links(changes):
    drop = snapshot(*setting(**SMALL, **changes), 0, 0)
    assert len(drop.sender) == len(drop.slot) == len(drop.receiver) == len(drop.success) == 0
    assert len(drop.requesting) == len(drop.user_xy)
