"""A user's own placement: the links that follow from its caches, the controls that remain, and its faults."""

import numpy as np
import pytest

from d2dpipe.design.interfaces import Design
from d2dpipe.design.trials import Trials
from d2dpipe.simulation.kernel import outcomes
from d2dpipe.simulation.kernel.workspace import N_USERS
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from tests.simulation.literal import literal_estimate
from tests.simulation.radio_settings import apart, by_halves, line_of_sight, radio_estimate, radio_label, radio_setting
from tests.simulation.settings import assert_same_law, chain_outcomes, run_chain

SMALL = {"side": 120, "n_files": 20, "slots": 6, "R0": 3e6, "rc": 30, "policy": "lower_bound"}


def independent(user_xy, q, c, rng, parameters):
    return np.searchsorted(
        np.cumsum(c)[:-1], rng.random((len(user_xy), 1)) + np.arange(parameters["cache_size"]), "right"
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"cache_size": 4, "willingness": 0.4, "activity": 0.6, "positions": "thomas"},
        # This has enough holders of one file for the search on a grid.
        {"side": 450, "n_files": 4, "willingness": 0.8},
    ],
    ids=radio_label,
)
def test_each_request_goes_to_the_nearest_willing_holder(changes):
    drop = run_chain(*radio_setting(placement=by_halves, **SMALL | changes))
    outcome, work = drop.outcome(), drop.kernel._work
    willing = np.diff(work.users.helpers_before[: work.counts[N_USERS] + 1]) == 1
    expected, n_own = {}, 0
    for user in np.flatnonzero(drop.requested >= 0):
        file = drop.requested[user]
        holds = (drop.cached == file).any(axis=1)
        distance = np.where(holds & willing, np.linalg.norm(drop.user_xy - drop.user_xy[user], axis=1), np.inf)
        if holds[user]:
            n_own += 1
        elif distance.min() <= SMALL["rc"]:
            expected[user] = (distance.argmin(), file)
    sender, receiver, transmission = drop.sender, drop.receiver, drop.transmission
    assert dict(zip(receiver, sender[transmission], strict=True)) == {
        user: found[0] for user, found in expected.items()
    }
    assert len(sender) == len(set(expected.values())) > 10
    assert outcome[outcomes.HITS] == n_own + len(expected)

    in_the_west = drop.user_xy[:, 0] < drop.kernel.side / 2
    assert (drop.cached[in_the_west, 0] <= 0).all()


@pytest.mark.parametrize("changes", [{}, {"cache_size": 3, "willingness": 0.5}], ids=radio_label)
def test_an_own_placement_that_restates_the_papers_agrees_with_it(changes):
    own = radio_estimate(400, seed=1, placement=independent, **SMALL, **changes)
    assert_same_law(own, radio_estimate(1000, **SMALL, **changes))


def test_literal_simulator():
    changes = SMALL | {"placement": by_halves, "cache_size": 2, "channel": line_of_sight, "power_control": 0.3}
    assert_same_law(radio_estimate(250, **changes), literal_estimate(*radio_setting(**changes), 0, 150))


def test_each_control_is_left_out_or_has_mean_0():
    rows = chain_outcomes(*radio_setting(placement=by_halves, activity=0.7, cache_size=2, **SMALL), 400)
    assert not rows[:, [outcomes.EXTRA_HOLDERS, outcomes.EXTRA_CLOSENESS]].any()
    kept = rows[:, [outcomes.EXTRA_USERS, outcomes.EXTRA_SERVED, outcomes.EXTRA_HELPED, outcomes.EXTRA_OWN]]
    assert (np.abs(kept.mean(axis=0)) < 4 * kept.std(axis=0) / np.sqrt(len(kept))).all()


def test_empty_caches_serve_nobody_even_if_the_policy_would_serve_all():
    def empty(user_xy, q, c, rng, parameters):
        return np.full(len(user_xy), -1)

    found = radio_estimate(5, placement=empty, n_files=1, side=100)
    assert (found.probability, found.hit_probability, found.transmitter_density) == (0, 0, 0)
    assert found.standard_error > 0


def test_a_drop_without_users_does_not_call_the_placement():
    def needs_users(user_xy, q, c, rng, parameters):
        return np.full(len(user_xy), user_xy[:, 0].argmin() % 2)

    assert 0 < radio_estimate(60, placement=needs_users, side=10, n_files=2).probability < 1


def test_a_placement_may_change_its_arguments():
    def careless(user_xy, q, c, rng, parameters):
        cached = independent(user_xy, q, c, rng, parameters)
        user_xy[:], q[:], c[:] = 0, 0, 0
        return cached

    tallies = [simulate(*radio_setting(placement=each, **SMALL), 0, 0, 3) for each in (careless, independent)]
    assert np.array_equal(*tallies)


def test_the_example_takes_the_file_whose_nearest_copy_is_worth_most():
    user_xy, c = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]), np.array([0.5, 0.25, 0.25, 0.0])
    rng = np.random.default_rng(0)
    assert sorted(apart(user_xy, c, c, rng, {"side": 10, "cache_size": 1}).ravel()) == [0, 1, 2]
    assert apart(user_xy[:1], c, c, rng, {"side": 10, "cache_size": 5}).tolist() == [[0, 1, 2, 3, -1]]


@pytest.mark.parametrize(
    ("cache", "fault"),
    [
        ([0, 1, 2], r"returned shape \(\d+, 3\), but must return shape \(\d+, 2\)"),
        (0, r"returned shape \(\d+,\), but must return shape \(\d+, 2\)"),
        ([0, 20], "returned the file 20, which does not exist"),
        ([0, -2], "returned the file -2, which does not exist"),
        ([0, 0.5], r"returned the file 0\.5, which does not exist"),
        ([0, np.nan], "returned values that are NaN"),
        ([True, False], "returned a list that is not an array of real numbers"),
        ([3, 3], "put the file 3 twice into the cache of user 0"),
    ],
)
def test_a_bad_result_is_refused_with_the_name_and_the_fault(cache, fault):
    def faulty(user_xy, q, c, rng, parameters):
        return [cache] * len(user_xy)

    with pytest.raises(ValueError, match=f"the placement faulty {fault}"):
        radio_estimate(1, placement=faulty, cache_size=2, **SMALL)


def test_a_search_shows_a_placement_every_file():
    """For the paper's placement, a trial merges the files that are not cached."""
    catalogues = []

    def recorded(user_xy, q, c, rng, parameters):
        catalogues.append(len(q))
        return np.full(len(user_xy), len(q) - 1)

    q, top_file, scenario = radio_setting(placement=recorded, **SMALL | {"policy": "top"})
    Trials(q, scenario, 0, 1, lambda drops: None).value(Design(top_file, 3), range(1))
    assert catalogues == [len(q)]


def test_each_kind_of_part_has_its_own_random_stream():
    first_draws = {}

    def positions(rng):
        first_draws["positions"] = rng.random()
        return 80 * rng.random((60, 2))

    def placement(user_xy, q, c, rng, parameters):
        first_draws["placement"] = rng.random()
        return rng.integers(len(q), size=len(user_xy))

    def scheduler(links, rng, n_slots):
        first_draws["scheduler"] = rng.random()
        return np.zeros(len(links.power), int)

    def channel(pairs, rng, parameters):
        first_draws["channel"] = rng.random()
        return np.full(len(pairs.distance), 60)

    parts = {"positions": OwnPositions(positions, "positions"), "scheduler": OwnScheduler(scheduler, "scheduler")}
    radio_estimate(1, **SMALL, **parts, placement=placement, channel=channel)
    assert len(set(first_draws.values())) == 4


def test_a_placement_and_a_channel_know_the_users_in_the_order_of_their_positions():
    user_xy = 80 * np.random.default_rng(0).random((40, 2))

    def first_five_hold(xy, q, c, rng, parameters):
        assert np.array_equal(xy, user_xy)
        return np.where(np.arange(len(xy)) < 5, 0, -1)

    def checked(pairs, rng, parameters):
        assert (pairs.sender < 5).all()
        assert np.array_equal(pairs.sender_xy, user_xy[pairs.sender])
        assert np.array_equal(pairs.receiver_xy, user_xy[pairs.receiver])
        return np.full(len(pairs.distance), 60)

    positions = OwnPositions(lambda rng: user_xy, "fixed")
    found = radio_estimate(4, **SMALL, positions=positions, placement=first_five_hold, channel=checked)
    assert found.transmitter_density > 0
