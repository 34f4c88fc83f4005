"""The general path against the tuned one, against itself without shortcuts, and against brute force."""

import math

import numpy as np
import pytest
from scipy import stats

from d2dpipe.simulation.kernel.outcomes import CONTROLS, HITS, REQUESTS, SUCCESSES
from d2dpipe.simulation.kernel.preparation import prepare
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from d2dpipe.simulation.stages import GeneralPath
from tests.simulation.settings import assert_agree, assert_hits_agree, label, setting, simulated

SMALL = {"n_files": 20, "side": 150, "slots": 13, "R0": 2e6}
BUSY = {"policy": "scrambled", "cache_size": 4, "activity": 0.6, "willingness": 0.5, "duplex": "half"}
CORNER = OwnPositions(lambda rng: 40 * rng.random((rng.integers(60), 2)) ** 3, "corner")
SOME_WAIT = OwnScheduler(lambda links, rng, n_slots: rng.integers(-1, 3, len(links.sender_xy)), "some_wait")


def outcomes(drops, shortcuts, **changes):
    q, c, scenario = setting(**changes)
    path = GeneralPath(scenario, *prepare(q, c, scenario), 1, shortcuts=shortcuts)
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
def test_without_fading_a_drops_successes_follow_from_its_layout(changes):
    q, c, scenario = setting(**{**SMALL, **changes}, nakagami_m=math.inf)
    path, network = GeneralPath(scenario, *prepare(q, c, scenario), 0, shortcuts=False), scenario.network
    path.run(0)
    sender, receiver, transmission = path.links()
    distances = np.linalg.norm(path.user_xy[receiver, None] - path.user_xy[sender], axis=2)
    listening = transmission[:, None] == np.arange(len(sender))
    same_slot = path.slot[transmission, None] == path.slot
    from_itself = receiver[:, None] == sender
    powers = np.where(from_itself, np.inf, distances) ** -network.path_loss_exponent
    interference = (powers * (same_slot & ~listening)).sum(axis=1) + scenario.noise_ratio
    expected = np.log(powers[listening] / interference) > network.log_sinr_threshold
    if scenario.behaviour.half_duplex:
        expected &= ~(same_slot & from_itself).any(axis=1)

    sent = path.sent_links()
    assert sorted(sent) == np.flatnonzero(path.slot[transmission] >= 0).tolist()
    assert 0 < expected[sent].mean() < 1
    assert np.array_equal(path.work.groups.success[: len(sent)], expected[sent])
    assert (distances[listening] <= network.collaboration_distance).all()
