"""Settings for the tests of policies and of `objective: refined`: the extremes, and seeded draws of ordinary ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import strategies as st

from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.popularity import zipf
from d2dpipe.model.refined_offloading import refined_offloading_probability
from d2dpipe.model.scheduling import optimal_slots
from tests.common import NOISE_RATIO, network
from tests.strategies import log_uniform

WEAK_SIGNAL = NOISE_RATIO * 10**2.3
"""The noise ratio at a transmit power of 0 dBm."""
SPARSE = network(density=0.001, rc=300)
# β for 1000 files, the network, the noise, and the offloading that an independent simulator of the plane measured, to
# ± 0.0006, for the paper's design and for the best that Nelder-Mead found over the slots and a family of cachings.
SIMULATED_DESIGNS = [
    (1.0, network(), WEAK_SIGNAL, 0.336, 0.448),
    (1.0, SPARSE, NOISE_RATIO, 0.406, 0.469),
    (0.6, SPARSE, WEAK_SIGNAL, 0.020, 0.139),
]

noise_ratios = st.sampled_from([0.0, NOISE_RATIO, WEAK_SIGNAL]) | log_uniform(1e-30, 1e30)
_shares = st.just(1.0) | st.floats(0.05, 1) | log_uniform(1e-200, 1)
behaviours = st.builds(Behaviour, _shares, _shares | st.just(0.0), st.booleans())


def seeds(quick, in_all):
    """The first `quick` seeds run in `make test`, and the rest in `make test-system`."""
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.system) for seed in range(quick, in_all))]


def from_counts(counts):
    return np.sort(counts)[::-1] / np.sum(counts)


@st.composite
def popularities(draw, most_files=300):
    """Zipf laws from flat to underflowing, and measured counts with ties, steps and zeros."""
    if draw(st.booleans()):
        beta = draw(st.just(0.0) | st.floats(0, 2) | log_uniform(1e-9, 2000))
        return zipf(draw(st.integers(1, most_files)), beta, draw(st.sampled_from([0.0, 30.0])))
    counts = st.integers(0, 4) | st.integers(0, 10**9)
    steps = draw(st.lists(st.tuples(counts, st.integers(1, most_files // 4)), max_size=3))
    return from_counts([1, *(count for count, length in steps for _ in range(length))])


@st.composite
def settings(draw):
    """q and a network, anywhere in the range of the parameters."""
    q = draw(popularities())
    ordinary = draw(st.booleans())
    rate = draw(log_uniform(1e4, 5e7) if ordinary else log_uniform(1e-4, 1e12))
    alpha = draw(st.floats(2.5, 5) if ordinary else log_uniform(1e-9, 18).map(lambda excess: 2 + excess))
    distances = log_uniform(5, 1000) if ordinary else st.just(0.0) | log_uniform(1e-6, 1e9)
    return q, network(
        R0=rate,
        rc=draw(distances | st.just(math.inf)),
        slots=draw(st.just(optimal_slots(rate, 20e6, alpha)) | st.integers(1, 200 if ordinary else 10**9)),
        density=0.01 if ordinary else draw(log_uniform(1e-9, 1e3)),
        alpha=alpha,
        cache_size=draw(st.integers(1, 3) | st.integers(1, len(q) + 2)),
    )


def ordinary_setting(seed, fewest_files, most_files, lowest_beta=0.0):
    """q and a network such as a study would use, with a cache smaller than the catalogue."""
    generator = np.random.default_rng(seed)

    def spread(low, high):
        return math.exp(generator.uniform(math.log(low), math.log(high)))

    n_files, rate, alpha = int(spread(fewest_files, most_files + 1)), spread(1e5, 5e7), generator.uniform(2.5, 5)
    best_slots = optimal_slots(rate, 20e6, alpha)
    return zipf(n_files, lowest_beta + (2 - lowest_beta) * generator.random() ** 2), network(
        R0=rate,
        rc=math.inf if generator.random() < 0.15 else spread(5, 500),
        slots=generator.choice([best_slots, best_slots, 1]),
        alpha=alpha,
        cache_size=int(spread(1, min(n_files, 10))),
    )


def assert_is_caching(c, q, setting):
    assert c.shape == q.shape
    assert c.dtype == np.float64
    assert c.min() >= 0
    assert c.max() <= 1
    assert abs(c.sum() - min(setting.cache_size, len(q))) <= 1e-10


def with_papers_slots(net):
    return replace(net, n_slots=optimal_slots(net.rate_threshold, net.bandwidth, net.path_loss_exponent))


def value_of(design, q, net, noise_ratio, behaviour):
    return refined_offloading_probability(q, design.c, replace(net, n_slots=design.n_slots), noise_ratio, behaviour)
