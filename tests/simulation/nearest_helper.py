"""A network with a known answer: the link to the nearest of Poisson helpers, who all transmit."""

import math

import numpy as np
from scipy.special import hyp2f1

from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from tests.simulation.settings import assert_agree, setting

HELPERS = 0.02


def assert_coverage(expected, drops, threshold=1, slots=1, **changes):
    """All want one file that few hold, so nearly every helper transmits."""
    rate = 20e6 * math.log2(1 + threshold) / slots
    scenario = setting(plane=True, noise=0, slots=slots, R0=rate, rc=125, **changes)[2]
    found = estimate([simulate(np.array([1.0, 0]), np.array([HELPERS, 1 - HELPERS]), scenario, 0, 0, drops)])
    assert found.standard_error < 0.002
    assert_agree(found, HELPERS + (1 - HELPERS) * expected)


def coverage(alpha, nakagami_m, shadowing, threshold=1, slots=1):
    """Andrews, Baccelli and Ganti's derivation, for m = 1 or 2: the mean of 1/F, plus θF′/F² for m = 2.

    F = 1 + (E ₂F₁(m, −δ; 1 − δ; −θ) − 1)/slots, where θ is the threshold times an interferer's shadowing over the
    signal's. The inner mean is over the first of the two, and the outer over the second.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    weights, delta = weights / weights.sum(), 2 / alpha
    theta = threshold * 10 ** (shadowing * (nodes - nodes[:, None]) / 10)
    values = hyp2f1(nakagami_m, -delta, 1 - delta, -theta)
    mean = 1 + (values @ weights - 1) / slots
    slope = delta * (values - (1 + theta) ** -nakagami_m) @ weights / slots
    return weights @ (1 / mean + (nakagami_m - 1) * slope / mean**2)
