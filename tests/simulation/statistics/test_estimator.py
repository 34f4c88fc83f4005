import math

import numpy as np
import pytest

from d2dpipe.simulation.kernel.outcomes import (
    EXTRA_SERVED,
    EXTRA_USERS,
    N_COLUMNS,
    ONE,
    REQUESTS,
    SUCCESSES,
    TRANSMISSIONS,
)
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from d2dpipe.simulation.statistics.tally import add_drops, empty_tally
from tests.simulation.settings import label, setting, simulated


def tally_of(users, successes, columns=()):
    outcomes = np.zeros((len(users), N_COLUMNS))
    for column, values in {ONE: 1, REQUESTS: users, SUCCESSES: successes, **dict(columns)}.items():
        outcomes[:, column] = values
    tally = empty_tally(100.0, all_self_served=False)
    add_drops(tally, 0, outcomes)
    return tally


@pytest.mark.system
@pytest.mark.parametrize(
    ("drops", "changes"),
    [
        (3, {"side": 200}),
        (20, {"side": 100, "slots": 1}),
        (125, {"side": 80}),
        (64, {"side": 100, "rc": 1}),
        (200, {"side": 50, "policy": "uniform", "n_files": 1000, "beta": 3, "rc": math.inf}),
        (200, {"side": 60, "policy": "scrambled", "cache_size": 3, "rc": 15}),
        (300, {"side": 7, "n_files": 3}),
        (5, {"plane": True, "side": 1, "rc": 20}),
    ],
    ids=lambda value: label(value) if isinstance(value, dict) else "",
)
def test_the_standard_error_is_the_spread_over_seeds_and_there_is_no_bias(drops, changes):
    seeds = 300
    q, c, scenario = setting(**{"n_files": 100, **changes})
    tallies = [simulate(q, c, scenario, seed, 0, drops) for seed in range(seeds)]
    found = [estimate([tally]) for tally in tallies]
    probabilities = np.array([one.probability for one in found])
    spread = probabilities.std(ddof=1)
    assert math.sqrt(np.mean([one.standard_error**2 for one in found])) == pytest.approx(spread, rel=0.15)
    assert abs(probabilities.mean() - estimate(tallies).probability) < 4 * spread / math.sqrt(seeds)


def test_the_estimate_is_all_successes_over_all_users():
    found = estimate([tally_of([100, 300, 0], [100, 60, 0], {TRANSMISSIONS: [10, 50, 0]})])
    assert found.probability == pytest.approx(0.4)
    assert found.transmitter_density == pytest.approx(0.2)


def test_equal_drops_give_the_textbook_standard_error():
    successes = np.array([400, 450, 520, 380, 470])
    found = estimate([tally_of([1000] * 5, successes)])
    assert found.standard_error == pytest.approx(successes.std(ddof=1) / 1000 / math.sqrt(5))


def test_a_control_whose_rare_event_has_not_happened_does_not_shift_the_estimate():
    rng = np.random.default_rng(0)
    users = rng.poisson(1000, 5000)
    successes = rng.binomial(users, 0.3 + (users - 1000) / 5000)
    honest = estimate([tally_of(users, successes, {EXTRA_USERS: users - 1000})])
    found = estimate([tally_of(users, successes, {EXTRA_USERS: users - 1000, EXTRA_SERVED: 1e-9 * users})])
    assert abs(found.probability - honest.probability) < 0.2 * honest.standard_error


def test_one_drop_has_no_standard_error():
    found = simulated(1)
    assert 0.4 < found.probability < 0.6
    assert math.isnan(found.standard_error)


def test_one_drop_with_users_has_no_standard_error():
    assert math.isnan(estimate([tally_of([0, 7, 0], [0, 3, 0])]).standard_error)


def test_no_users_give_no_probability():
    found = simulated(100, density=1e-9, side=1)
    assert math.isnan(found.probability)
    assert math.isnan(found.standard_error)
    assert found.transmitter_density == 0


def test_no_successes_are_not_certainty():
    found = estimate([tally_of([50, 50], [0, 0])])
    assert (found.probability, found.standard_error) == (0, 0.01)


def test_shards_merge_into_the_whole_and_are_left_as_they_were():
    q, c, scenario = setting(side=150)
    parts = [simulate(q, c, scenario, 0, first, stop) for first, stop in [(0, 101), (101, 102), (102, 300)]]
    before = np.array(parts)
    merged, whole = estimate(iter(parts)), estimate([simulate(q, c, scenario, 0, 0, 300)])
    assert vars(merged) == pytest.approx(vars(whole), rel=1e-9)
    assert np.array_equal(parts, before)


def test_tallies_that_cannot_be_merged_are_refused():
    with pytest.raises(ValueError, match="at least one tally"):
        estimate([])
    with pytest.raises(ValueError, match="no drops"):
        estimate([empty_tally(1.0, all_self_served=False)])
    with pytest.raises(ValueError, match="not of one simulation"):
        estimate([simulate(*setting(side=side), 0, 0, 2) for side in (100, 200)])
