"""Fitting the Zipf law q_i ∝ (i + shift)^−exponent to counts, by maximum likelihood over their ranks."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from d2dpipe.model.network import Floats

MAX_EXPONENT = 1000.0
MAX_SHIFT = 1e9

_BIN_GROWTH = 1e-3
# Per request: a smaller gain is rounding, and no reason to report a shift.
_LEAST_GAIN = 1e-13


@dataclass(frozen=True)
class Fit:
    """`log_likelihood` is Σ count_i ln q_i.

    `at_limit` says that the likelihood still rose at MAX_EXPONENT or MAX_SHIFT, as it does for geometric counts.
    The curve then fits, but only exponent/shift means anything.
    """

    exponent: float
    shift: float
    log_likelihood: float
    at_limit: bool = False


def fit_zipf(counts: ArrayLike) -> Fit:
    """The best exponent with no shift. Counts may come in any order, and zeros are dropped."""
    return _Likelihood(counts).fit(0.0)


def fit_mandelbrot_zipf(counts: ArrayLike) -> Fit:
    """The best exponent and shift. Where no shift does better than none (flat counts, two items), it is 0."""
    likelihood = _Likelihood(counts)
    # The likelihood is concave in the exponent but not in the shift, so every peak along the shift is compared.
    grid = [0.0, *np.geomspace(0.25, MAX_SHIFT, 40).tolist()]
    slopes = {shift: likelihood.slope(shift) for shift in grid}
    peaks = [brentq(likelihood.slope, low, high) for low, high in pairwise(grid) if slopes[low] > 0 >= slopes[high]]
    best = likelihood.fit(0.0)
    for fit in map(likelihood.fit, [*peaks, MAX_SHIFT]):
        if fit.log_likelihood > best.log_likelihood + _LEAST_GAIN * likelihood.total:
            best = fit
    return best


class _Likelihood:
    """The likelihood of ranked counts as a function of the shift, with the best exponent for each."""

    def __init__(self, counts: ArrayLike) -> None:
        values = np.asarray(counts, dtype=np.float64)
        if values.ndim != 1 or not np.isfinite(values).all() or (values < 0).any() or not values.any():
            raise ValueError("counts must be a list of finite numbers, none negative and at least one above 0")
        ranked = np.sort(values[values > 0])[::-1]
        self.total = float(ranked.sum())
        self._shares = ranked / self.total
        self._offsets = np.arange(len(ranked), dtype=np.float64)
        self._nodes, self._weights = _summation_rule(len(ranked))

    def fit(self, shift: float) -> Fit:
        exponent, _, per_request = self._solve(shift)
        return Fit(exponent, shift, self.total * per_request, exponent == MAX_EXPONENT or shift == MAX_SHIFT)

    def slope(self, shift: float) -> float:
        """Has the sign of the derivative in the shift, whose root is far sharper than the likelihood's flat peak."""
        exponent, model, _ = self._solve(shift)
        observed = (self._shares * self._offsets / (self._offsets + 1 + shift)).sum()
        expected = (model * self._nodes / (self._nodes + 1 + shift)).sum()
        return float(exponent * (observed - expected))

    def _solve(self, shift: float) -> tuple[float, Floats, float]:
        """The best exponent, the model's probabilities at the nodes, and the log-likelihood per request."""
        observed = float((self._shares * np.log1p(self._offsets / (1 + shift))).sum())
        log_ranks = np.log1p(self._nodes / (1 + shift))

        def masses(exponent: float) -> Floats:
            return self._weights * np.exp(-exponent * log_ranks)

        def derivative(exponent: float) -> float:
            return float(np.average(log_ranks, weights=masses(exponent))) - observed

        if self._shares[0] == self._shares[-1] or derivative(0.0) <= 0:
            exponent = 0.0
        elif derivative(MAX_EXPONENT) >= 0:
            exponent = MAX_EXPONENT
        else:
            exponent = brentq(derivative, 0.0, MAX_EXPONENT, maxiter=500)
        model = masses(exponent)
        return exponent, model / model.sum(), -exponent * observed - math.log(model.sum())


def _summation_rule(n_items: int) -> tuple[Floats, Floats]:
    """Nodes and weights that sum a smooth function over 0 … n_items − 1, with 16,000 nodes for a million items.

    Bins widen in proportion to the rank. Each has the two nodes that sum a cubic over it exactly, so the first
    2,000 ranks, whose bins hold one or two, are summed term by term.
    """
    n_edges = int(math.log(n_items) / _BIN_GROWTH) + 2
    edges = np.unique(np.append(0, np.geomspace(1, n_items, n_edges).round()))
    widths = np.diff(edges)
    centres = edges[:-1] + (widths - 1) / 2
    spread = np.sqrt((widths**2 - 1) / 12)
    return np.concatenate([centres - spread, centres + spread]), np.tile(widths / 2, 2)
