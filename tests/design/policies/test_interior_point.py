import numpy as np
import pytest

from d2dpipe.design.derivatives import PaperGroups
from d2dpipe.design.policies import interior_point
from d2dpipe.model.offloading import offloading_probability
from d2dpipe.model.popularity import zipf
from tests.common import network, peak_bytes
from tests.design.cases import assert_is_caching, ordinary_setting, seeds

MANY_MAXIMA = zipf(100, 0), network(R0=1e6, slots=40)


def place(q, setting, starts=1, seed=0, n_jobs=1):
    return interior_point.place(q, setting, starts=starts, seed=seed, n_jobs=n_jobs)


@pytest.mark.parametrize("seed", seeds(10, 40))
def test_a_start_ends_where_no_exchange_of_cache_space_gains(seed):
    q, setting = ordinary_setting(seed, 2, 1000)
    c = place(q, setting, seed=seed)
    assert_is_caching(c, q, setting)
    gradient = PaperGroups(q, np.ones(len(q)), setting).expand(c).gradient
    assert np.sort(gradient)[-setting.cache_size :].sum() - gradient @ c <= 1e-7


def test_at_the_defaults_it_finds_the_optimum_with_exact_zeros():
    q, setting = zipf(1000, 1), network()
    c = place(q, setting)
    assert np.flatnonzero(c).tolist() == list(range(145))
    assert offloading_probability(q, c, setting) >= 0.5116418


def test_more_starts_keep_the_best():
    q, setting = MANY_MAXIMA
    values = [offloading_probability(q, place(q, setting, starts), setting) for starts in (1, 2, 4, 30)]
    assert values == sorted(values)
    assert values[0] < values[-1]


def test_the_seed_decides_the_result_and_the_number_of_jobs_does_not():
    alone = place(*MANY_MAXIMA, starts=7, seed=2**63 - 1)
    assert place(*MANY_MAXIMA, starts=7, seed=2**63 - 1, n_jobs=2).tobytes() == alone.tobytes()
    assert place(*MANY_MAXIMA, starts=7, seed=0).tobytes() != alone.tobytes()
    assert place(*MANY_MAXIMA, n_jobs=8).tobytes() == place(*MANY_MAXIMA).tobytes()


def test_memory_does_not_grow_with_the_starts():
    def peak(starts):
        return peak_bytes(place, zipf(3000, 0), network(), starts)

    assert peak(30) < 1.2 * peak(3)


@pytest.mark.parametrize("cache_size", [1, 25, 49])
def test_random_starts_lie_strictly_inside_the_constraints(cache_size):
    start = interior_point.random_start(np.random.default_rng(0), 50, cache_size)
    assert 0 < start.min() < start.max() < 1
    assert start.sum() == pytest.approx(cache_size, abs=1e-12)
