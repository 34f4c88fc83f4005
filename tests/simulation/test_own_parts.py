"""A user's own positions and scheduler."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

from d2dpipe.model.offloading import self_probability
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.run import full_drop, simulate
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from d2dpipe.simulation.statistics.estimator import estimate
from tests.common import ROOT
from tests.simulation.literal import spaced_slots, thomas_users
from tests.simulation.settings import assert_agree, assert_same_law, label, setting, simulated

SMALL = {"n_files": 30, "side": 120, "slots": 6, "R0": 3e6, "cluster_size": 12, "cluster_spread": 6}
OWN = {
    "thomas": OwnPositions(lambda rng: thomas_users(rng, 0.01, 120, 12, 6), "like_thomas"),
    "spaced": OwnScheduler(lambda links, rng, n_slots: spaced_slots(rng, links.sender_xy, n_slots), "like_spaced"),
}


@pytest.mark.parametrize(
    "built_in",
    [{"positions": "thomas"}, {"scheduler": "spaced"}, {"positions": "thomas", "scheduler": "spaced"}],
    ids=label,
)
def test_functions_that_do_what_the_built_in_parts_do_give_their_results(built_in):
    own = {key: OWN[name] for key, name in built_in.items()}
    assert_same_law(simulated(400, **SMALL, **own), simulated(800, seed=1, **SMALL, **built_in))


@pytest.mark.parametrize("changes", [{}, {"shadowing": 4, "duplex": "half"}, {"slots": 10**9}], ids=label)
def test_a_scheduler_that_sends_nothing_leaves_the_own_caches(changes):
    silence = OwnScheduler(lambda links, rng, n_slots: np.full(len(links.sender_xy), -1), "silence")
    found = simulated(300, **SMALL | changes, scheduler=silence)
    assert_agree(found, self_probability(*setting(**SMALL)[:2]))
    assert found.transmitter_density == 0
    assert found.hit_probability == pytest.approx(simulated(300, **SMALL | changes).hit_probability)


def test_each_part_has_random_numbers_of_its_own_for_each_seed_and_drop():
    def first_numbers(seed, **changes):
        seen = []

        def positions(rng):
            seen.append(rng.random())
            return 120 * rng.random((80, 2))

        def scheduler(links, rng, n_slots):
            seen.append(rng.random())
            return np.zeros(len(links.sender_xy))

        parts = {"positions": OwnPositions(positions, "p"), "scheduler": OwnScheduler(scheduler, "s")}
        simulated(3, seed, **SMALL, **parts, **changes)
        return seen

    assert first_numbers(0) == first_numbers(0, policy="uniform", activity=0.5, shadowing=3)
    assert len({*first_numbers(0), *first_numbers(1), *first_numbers(2**32)}) == 18


def test_threads_change_no_bit_even_if_a_function_changes_what_it_is_given():
    def spoil(links, rng, n_slots):
        slots = OWN["spaced"].function(links, rng, n_slots)
        links.sender_xy[:] = links.receiver_xy[:] = links.transmission[:] = 0
        return slots

    tidy = setting(**SMALL, positions=OWN["thomas"], scheduler=OWN["spaced"])
    untidy = (*tidy[:2], replace(tidy[2], scheduler=OwnScheduler(spoil, "spoil")))
    assert np.array_equal(simulate(*tidy, 0, 0, 40), simulate(*untidy, 0, 0, 40, n_jobs=3))


def test_a_scheduler_sees_the_drops_links():
    seen = []
    watch = OwnScheduler(lambda links, rng, n_slots: seen.append(links) or [0] * len(links.sender_xy), "watch")
    drop = full_drop(*setting(**SMALL, scheduler=watch), 0, 0)
    ends_seen = np.hstack((seen[0].sender_xy[seen[0].transmission], seen[0].receiver_xy))
    ends = np.hstack((drop.user_xy[drop.sender[drop.transmission]], drop.user_xy[drop.receiver]))
    assert len(seen[0].sender_xy) == len(drop.sender)
    assert sorted(ends_seen.tolist()) == sorted(ends.tolist())


@pytest.mark.parametrize("xy", [[[0, 0], [0, 0]], [[120, 120], [120, 120]], [[0, 0], [60, 80]]], ids=str)
def test_two_users_on_one_spot_or_exactly_in_reach_help_each_other(xy):
    """Of two files, a user has the wanted one in half of the cases, and only the other user has it in a quarter."""
    pair = OwnPositions(lambda rng: xy, "pair")
    found = simulated(800, policy="uniform", n_files=2, beta=0, side=120, rc=100, noise=0, positions=pair)
    assert_agree(found, 0.75)


def test_the_order_of_the_users_says_nothing_of_their_caches():
    def in_order(rng):
        return np.sort(120 * rng.random((rng.poisson(144), 2)).view(complex), axis=0).view(float)

    assert_same_law(simulated(300, **SMALL, positions=OwnPositions(in_order, "in_order")), simulated(900, **SMALL))


@pytest.mark.parametrize("nobody", [[], np.empty((0, 2))], ids=["list", "array"])
def test_positions_may_be_empty(nobody):
    assert np.isnan(simulated(3, **SMALL, positions=OwnPositions(lambda rng: nobody, "nobody")).probability)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "returned None"),
        ([[1, 2], [3]], "not an array of real numbers"),
        (np.ones((2, 5)), r"shape \(2, 5\)"),
        ([[1, np.nan]], "NaN"),
        ([[1, -0.5]], r"\(1.0, -0.5\), outside the square"),
        ([[121, 1]], "outside the square"),
        (np.broadcast_to(np.float32(1), (2_000_001, 2)), "2,000,001 users.*2 million"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_positions_are_refused_by_name(result, message):
    with pytest.raises(ValueError, match=f"the positions mine .*{message}"):
        simulated(1, **SMALL, positions=OwnPositions(lambda rng: result, "mine"))


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        (lambda count: None, "returned None"),
        (lambda count: np.zeros(count + 1), "a slot for each transmission"),
        (lambda count: np.zeros(count, bool), "not an array of real numbers"),
        *((lambda count, slot=slot: np.full(count, slot), f"the slot {slot},.*0 to 5") for slot in (6, -2, 0.5)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_slots_are_refused_by_name(slots, message):
    with pytest.raises(ValueError, match=f"the scheduler mine .*{message}"):
        simulated(1, **SMALL, scheduler=OwnScheduler(lambda links, rng, n_slots: slots(len(links.sender_xy)), "mine"))


def test_the_plane_refuses_own_parts_by_name():
    with pytest.raises(ValueError, match=r"`world: plane`.*`positions: like_thomas`"):
        simulated(1, plane=True, positions=OWN["thomas"])


def test_in_the_examples_the_crowd_finds_more_files_and_turns_beat_random_slots():
    examples = runpy.run_path(ROOT / "config" / "examples" / "my_network.py")
    given = {"side": 500.0, "density": 0.01, "n_slots": 198}
    crowd = OwnPositions(lambda rng: examples["crowd"](rng, given), "crowd")
    turns = OwnScheduler(lambda links, rng, n_slots: examples["turns"](links, rng, given), "turns")
    usual, crowded, orderly = (
        estimate([simulate(*setting(**parts), 0, 0, 30)]) for parts in ({}, {"positions": crowd}, {"scheduler": turns})
    )
    assert crowded.hit_probability > usual.hit_probability + 0.02
    assert orderly.probability > usual.probability + 0.02
