import itertools
import math

import numpy as np
import pytest

from d2dpipe.simulation.kernel.outcomes import N_COLUMNS, ONE, REQUESTS, SUCCESSES
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from d2dpipe.simulation.statistics.stopping import checkpoints, drops_needed, is_precise, stated_error
from d2dpipe.simulation.statistics.tally import add_drops, empty_tally, total
from tests.simulation.settings import setting

USERS = 5


def add_coin_drops(tally, drops, probability, rng, users=USERS):
    outcomes = np.zeros((drops, N_COLUMNS))
    outcomes[:, ONE] = 1
    outcomes[:, REQUESTS] = users
    outcomes[:, SUCCESSES] = rng.binomial(users, probability, drops)
    add_drops(tally, int(total(tally, ONE)), outcomes)
    return tally


def coin_tally(drops, probability, users=USERS):
    return add_coin_drops(empty_tally(1.0, False), drops, probability, np.random.default_rng(0), users)


def stopped(probability, precision, seed):
    """The tally at which the rule stops, if each request is served with this probability."""
    rng = np.random.default_rng(seed)
    tally = empty_tally(1.0, False)
    for done, drops in itertools.pairwise([0, *checkpoints(10**6)]):
        if is_precise(add_coin_drops(tally, drops - done, probability, rng), precision):
            return tally
    raise AssertionError("the rule never stopped")


def test_checkpoints_rise_gently_and_end_with_the_most():
    ladder = list(checkpoints(123_456))
    assert ladder[0] == 100
    assert ladder[-1] == 123_456
    assert all(1 < later / earlier < 1.3 for earlier, later in itertools.pairwise(ladder))
    assert list(checkpoints(10**7))[: len(ladder) - 1] == ladder[:-1]
    assert list(checkpoints(125)) == [100, 125]
    assert list(checkpoints(7)) == [7]
    assert list(checkpoints(0)) == []


@pytest.mark.parametrize(("probability", "precision"), [(0.4, 0.015), (0.006, 0.004), (0.994, 0.004)])
def test_stopping_does_not_mislead(probability, precision):
    tallies = [stopped(probability, precision, seed) for seed in range(200)]
    misses = np.array([estimate([tally]).probability - probability for tally in tallies])
    errors = np.array([stated_error(tally) for tally in tallies])
    assert errors.max() <= precision
    assert abs(misses.mean()) < 0.25 * errors.mean()
    assert np.mean(abs(misses) <= 1.96 * errors) >= 0.9


def test_the_drops_that_are_needed_are_foreseen_and_not_much_exceeded():
    needed = 0.4 * 0.6 / USERS / 0.004**2
    assert drops_needed(coin_tally(500, 0.4), 0.004) == pytest.approx(needed, rel=0.2)
    assert 0.9 * needed < total(stopped(0.4, 0.004, seed=0), ONE) < 1.4 * needed


def test_the_stated_error_is_the_estimators_own_unless_events_are_rare():
    common = coin_tally(500, 0.4)
    assert stated_error(common) == estimate([common]).standard_error
    assert stated_error(coin_tally(500, 0.0)) == pytest.approx(math.sqrt(12) / 2500)
    assert stated_error(coin_tally(500, 1.0)) == pytest.approx(10 / 2500)


def test_an_outcome_that_never_comes_takes_drops_in_proportion_to_the_precision():
    assert drops_needed(coin_tally(100, 0.0), 1e-5) == pytest.approx(math.sqrt(12) / 1e-5 / USERS)
    assert drops_needed(coin_tally(100, 1.0), 1e-5) == pytest.approx(10 / 1e-5 / USERS)


def test_a_certain_result_stops_at_once():
    tally = simulate(*setting(policy="top", n_files=1, side=30), 0, 0, 100)
    assert is_precise(tally, 1e-6)
    assert drops_needed(tally, 1e-6) <= 100


def test_drops_without_requests_are_never_precise_and_the_estimate_grows():
    few = coin_tally(100, 0.5, users=0)
    assert not is_precise(few, 0.5)
    assert math.isnan(stated_error(few))
    assert 100 < drops_needed(few, 0.01) < drops_needed(coin_tally(1000, 0.5, users=0), 0.01) < math.inf


def test_a_hopeless_precision_has_an_estimate():
    assert drops_needed(coin_tally(100, 0.4), 1e-300) == math.inf
