import math

import numpy as np
import pytest
from hypothesis import given

import d2dpipe
from d2dpipe.design.policies import lower_bound, max_hit, popularity, uniform
from d2dpipe.model.offloading import hit_probability, offloading_probability
from d2dpipe.model.popularity import zipf
from tests.common import network, reference
from tests.design.cases import from_counts, ordinary_setting, settings
from tests.design.rivals import slsqp


def assert_equal_marginal_gains(log_gains, c):
    """The optimality condition of a concave problem: no file that could give gains less than one that could take."""
    assert log_gains[c < 1].max() <= log_gains[c > 0].min() + 1e-9


@pytest.mark.parametrize("row", reference("optimum"))
def test_lower_bound_matches_the_reference(row):
    q, setting = zipf(int(row["N_f"]), float(row["beta"])), network(**row)
    value = offloading_probability(q, lower_bound.place(q, setting), setting)
    assert value == pytest.approx(float(row["p_offload_of_lower_bound"]), abs=1e-7)


def test_lower_bound_with_five_files_a_cache():
    q, setting = zipf(1000, 1), network(cache_size=5)
    assert offloading_probability(q, lower_bound.place(q, setting), setting) == pytest.approx(0.648205, abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_lower_bound_and_max_hit_equalise_their_marginal_gains(seed):
    q, setting = ordinary_setting(seed, 2, 2000)
    held, reach = setting.cache_size, setting.users_in_reach
    epsilon = setting.interference_factor * held * (1 - (1 + 1 / (3.5 * held)) ** -3.5)
    c = lower_bound.place(q, setting)
    assert_equal_marginal_gains(np.log(q) - 2 * np.log(c + epsilon), c)
    if math.isfinite(reach):
        c = max_hit.place(q, setting)
        assert_equal_marginal_gains(np.log(q) - reach * c + np.log1p(reach * (1 - c)), c)


@pytest.mark.parametrize("willingness", [1, 0.3, 0.01, 0])
@pytest.mark.parametrize("rc", [3, 10, 30])
def test_max_hit_maximises_the_hit_probability(rc, willingness):
    q, setting = zipf(12, 0.9), network(rc=rc, cache_size=2)
    rival = slsqp(lambda c: hit_probability(q, c, setting, willingness), uniform.place(q, setting), 2)
    c = max_hit.build(willingness).place(q, setting)
    assert hit_probability(q, c, setting, willingness) == pytest.approx(rival, abs=1e-9)


def test_no_policy_has_more_hits_in_a_cell_with_few_willing_users():
    policies = ["max_hit", "popularity", "optimal", "most_popular", "uniform"]
    p_hit = d2dpipe.sweep(policy=policies, rc=[50, math.inf], willingness=[0, 0.05]).p_hit
    assert (p_hit.sel(policy="max_hit") >= p_hit.max("policy") - 1e-12).all()
    assert p_hit.sel(policy="max_hit", rc=50, willingness=0.05).item() == pytest.approx(0.213, abs=5e-4)


@pytest.mark.parametrize("rc", [1e9, math.inf])
def test_max_hit_tends_to_uniform_over_the_requested_files(rc):
    c = max_hit.place(from_counts([100, 10, 5, 1, 0, 0]), network(rc=rc))
    np.testing.assert_allclose(c, [0.25, 0.25, 0.25, 0.25, 0, 0], rtol=1e-12)


def test_popularity_is_proportional_until_a_file_is_everywhere():
    q = from_counts([90, 4, 3, 2, 1])
    np.testing.assert_allclose(popularity.place(q, network()), q, rtol=1e-14)
    np.testing.assert_allclose(popularity.place(q, network(cache_size=2)), [1, 0.4, 0.3, 0.2, 0.1], rtol=1e-14)
    np.testing.assert_allclose(popularity.place(q, network(cache_size=4)), [1, 1, 1, 2 / 3, 1 / 3], rtol=1e-14)


def test_files_that_tie_share_the_last_place_at_an_unreachable_rate():
    c = lower_bound.place(from_counts([5, 2, 2, 1]), network(R0=1e12, cache_size=2))
    np.testing.assert_allclose(c, [1, 0.5, 0.5, 0], rtol=1e-14)


@given(settings())
def test_a_more_popular_file_is_never_cached_less(case):
    for policy in (lower_bound, max_hit, popularity):
        assert np.all(np.diff(policy.place(*case)) <= 1e-11)
