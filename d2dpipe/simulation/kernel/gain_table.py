"""Tabulates the law of a fading's gain, so that the kernel can draw from it and from its upper tail."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, ndtr, ndtri, polygamma

from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.sinr_drawn import TAIL_HALVINGS, TAIL_ROWS, TAIL_STEPS, GainTable
from d2dpipe.simulation.radio.fading import Fading

_TO_BITS = 1 / math.log(2)
# The law of ln G is put on a grid with this many steps in a standard deviation, out to tails of this probability.
_STEPS_A_DEVIATION = 100
_NEGLIGIBLE = 1e-12
# From this m on, H is taken to be 1. Its standard deviation is then 0.001.
_STEADY_SHAPE = 1e6


@lru_cache(maxsize=8)
def gain_table(fading: Fading) -> GainTable:
    """The tables for ln G = ln H + X, whose law is the convolution of those of its two terms."""
    m, spread = fading.nakagami_m, fading.shadowing * math.log(10) / 10
    deviation = math.sqrt(polygamma(1, min(m, _STEADY_SHAPE)) + spread**2)
    step = deviation / _STEPS_A_DEVIATION
    first_of_fading, of_fading = _fading_masses(m, step)
    first_of_shadowing, of_shadowing = _shadowing_masses(spread, step)
    masses = np.convolve(of_fading, of_shadowing)
    masses /= masses.sum()
    log_gains = (first_of_fading + first_of_shadowing + np.arange(len(masses))) * step

    # Each step's upper edge is a threshold.
    thresholds = (log_gains + step / 2) * _TO_BITS
    below = np.cumsum(masses)
    above = np.append(np.cumsum(masses[::-1])[-2::-1], 0.0)
    log_part_below = np.logaddexp.accumulate(np.log(masses) + log_gains) * _TO_BITS
    halvings = 0.5 ** np.arange(1, TAIL_HALVINGS + 1)
    return GainTable(
        quantiles=_quantiles(thresholds, below, above).astype(np.float32),
        typical=np.interp(-halvings, -above, log_part_below).astype(np.float32),
        lowest=float(thresholds[0]),
        step=step * _TO_BITS,
        exceeding=np.log1p(above / below),
        mean_below=log_part_below - np.log2(below),
    )


def _quantiles(thresholds: Floats, below: Floats, above: Floats) -> Floats:
    """The quantiles of both tails, in the middle of each row's range of probabilities."""
    halving, part = np.divmod(np.arange(TAIL_ROWS), TAIL_STEPS)
    tails = 2.0 ** (halving - TAIL_HALVINGS - 1) * (1 + (part + 0.5) / TAIL_STEPS)
    return np.concatenate((np.interp(-tails, -above, thresholds), np.interp(tails, below, thresholds)))


def _fading_masses(m: float, step: float) -> tuple[int, Floats]:
    """The first k, and the probabilities that ln H is nearest to k·`step` for consecutive k."""
    if m >= _STEADY_SHAPE:
        # The table needs a row for the thresholds that the gain exceeds.
        return -1, np.array([_NEGLIGIBLE, 1.0])
    first = round(math.log(gammaincinv(m, _NEGLIGIBLE) / m) / step)
    last = round(math.log(gammainccinv(m, _NEGLIGIBLE) / m) / step)
    edges = m * np.exp((np.arange(first, last + 2) - 0.5) * step)
    # Each tail keeps its digits in the function that is small there.
    return first, np.where(edges[1:] < m, np.diff(gammainc(m, edges)), -np.diff(gammaincc(m, edges)))


def _shadowing_masses(spread: float, step: float) -> tuple[int, Floats]:
    """The same for X, whose standard deviation is `spread`."""
    first = round(ndtri(_NEGLIGIBLE) * spread / step)
    if first == 0:
        return 0, np.ones(1)
    inner_edges = -np.abs(np.arange(first, 1 - first)) + 0.5
    return first, ndtr(inner_edges * step / spread) - ndtr((inner_edges - 1) * step / spread)
