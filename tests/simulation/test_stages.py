"""The chain of stages against the fused kernel, against itself without shortcuts, and against brute force."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from d2dpipe.simulation.interfaces import EVERY_CONTROL, Control, Positions, Scheduler, Shortcut
from d2dpipe.simulation.kernel.adapter import Kernel
from d2dpipe.simulation.kernel.outcomes import CONTROLS, HITS, REQUESTS, SUCCESSES
from d2dpipe.simulation.kernel.preparation import prepare
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from d2dpipe.simulation.schedulers.random import RandomSlots
from tests.simulation.settings import (
    assert_agree,
    assert_hits_agree,
    chain_outcomes,
    label,
    run_chain,
    setting,
    simulated,
)

SMALL = {"n_files": 20, "side": 150, "slots": 13, "R0": 2e6}
BUSY = {"policy": "scrambled", "cache_size": 4, "activity": 0.6, "willingness": 0.5, "duplex": "half"}
CORNER = OwnPositions(lambda rng: 40 * rng.random((rng.integers(60), 2)) ** 3, "corner")
SOME_WAIT = OwnScheduler(lambda links, rng, n_slots: rng.integers(-1, 3, len(links.sender_xy)), "some_wait")


class NumpyPoisson(Positions):
    name = "numpy_poisson"
    shortcuts = frozenset({Shortcut.INFINITE_PLANE})

    def draw(self, rng, density, side):
        return side * rng.random((rng.poisson(density * side * side), 2))


class DrawnSlots(RandomSlots):
    shortcuts = frozenset({Shortcut.INFINITE_PLANE})


class Undeclared(Scheduler):
    name = "undeclared"

    def assign(self, links, rng, n_slots):
        return rng.integers(n_slots, size=len(links.sender_xy))


def drawing_everything(**changes):
    """NumPy draws the users, and nothing is averaged."""
    return setting(**{"positions": NumpyPoisson(), "scheduler": DrawnSlots()} | changes)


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
def test_the_fused_kernel_and_the_shortcuts_agree_with_drawing_everything(drops, changes):
    drawn, found = chain_outcomes(*drawing_everything(**changes), drops, seed=1), simulated(drops, **changes)
    assert_agree(found, *share(drawn, SUCCESSES))
    assert_hits_agree(found, *share(drawn, HITS))


@pytest.mark.parametrize("positions", ["thomas", CORNER], ids=["thomas", "own"])
def test_controls_have_mean_zero_for_other_positions(positions):
    changes = {**SMALL, **BUSY, "side": 50, "rc": 12, "cluster_size": 10, "cluster_spread": 3}
    controls = chain_outcomes(*setting(positions=positions, **changes), 2000, seed=1)[:, CONTROLS]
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
    q, c, scenario = drawing_everything(**{**SMALL, **changes}, nakagami_m=math.inf)
    drop, network = run_chain(q, c, scenario), scenario.network
    sender, receiver, transmission = drop.sender, drop.receiver, drop.transmission
    distances = np.linalg.norm(drop.user_xy[receiver, None] - drop.user_xy[sender], axis=2)
    listening = transmission[:, None] == np.arange(len(sender))
    same_slot = drop.slot[transmission, None] == drop.slot
    from_itself = receiver[:, None] == sender
    powers = np.where(from_itself, np.inf, distances) ** -network.path_loss_exponent
    interference = (powers * (same_slot & ~listening)).sum(axis=1) + scenario.noise_ratio
    expected = np.log(powers[listening] / interference) > network.log_sinr_threshold
    if scenario.behaviour.half_duplex:
        expected &= ~(same_slot & from_itself).any(axis=1)

    sent = drop.kernel.sent_links()
    assert sorted(sent) == np.flatnonzero(drop.slot[transmission] >= 0).tolist()
    assert 0 < expected[sent].mean() < 1
    assert np.array_equal(drop.kernel._work.groups.success[: len(sent)], expected[sent])
    assert (distances[listening] <= network.collaboration_distance).all()


@pytest.mark.parametrize("changes", [SMALL, {**SMALL, **BUSY}, {**SMALL, **BUSY, "plane": True}], ids=label)
def test_the_chain_gives_the_very_outcomes_of_the_fused_kernel(changes):
    q, c, scenario = setting(**changes)
    fused = Kernel(prepare(q, c, scenario), 5).run_fused(range(4))
    np.testing.assert_array_equal([run_chain(q, c, scenario, number, seed=5).outcome() for number in range(4)], fused)


def test_a_part_that_declares_nothing_gets_no_control_variate_and_no_shortcut():
    q, c, scenario = setting(**SMALL, scheduler=Undeclared())
    rows = chain_outcomes(q, c, scenario, 20)
    assert not rows[:, CONTROLS].any()
    # Nothing is averaged, so each link either succeeds or fails.
    assert (rows[:, SUCCESSES] % 1 == 0).all()
    assert (rows[:, SUCCESSES] > 0).all()
    with pytest.raises(ValueError, match="`world: plane` cannot be simulated with `scheduler: undeclared`"):
        simulate(q, c, replace(scenario, plane=True), 0, 0, 1)


def test_the_fused_kernel_leaves_out_a_control_variate_that_one_part_does_not_allow():
    class WithoutCloseness(RandomSlots):
        controls = EVERY_CONTROL - {Control.CLOSENESS}

    q, c, scenario = setting(**SMALL, scheduler=WithoutCloseness())
    assert scenario.is_fused
    used = chain_outcomes(q, c, scenario, 20).any(axis=0)
    assert {control for control in Control if not used[control]} == {Control.CLOSENESS}


def test_every_control_variate_has_a_name_by_which_a_part_can_rule_it_out():
    assert sorted(Control) == list(range(CONTROLS.start, CONTROLS.stop))
