"""From tallies to an estimate and its standard error.

The estimate is all successes over all requests, less control variates: sums over a drop whose means are exactly 0. The
coefficients for one fold of drops are fitted on the other folds. They are thus independent of the drops that they
correct, so they add no bias, and the residuals behind the standard error are not flattered by the fit.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.outcomes import CONTROLS, HITS, ONE, REQUESTS, SUCCESSES, TRANSMISSIONS
from d2dpipe.simulation.statistics.tally import (
    ALL_SELF_SERVED,
    AREA,
    FOURTH_POWERS,
    N_BLOCKS,
    N_FOLDS,
    TALLY_SIZE,
    block_sums,
    check_alike,
    moments,
)

# A control counts once its spread rests on this many drops: (ΣX²)²/ΣX⁴, a third of them if it is normal. Coefficients
# fitted on fewer, or on a few rare events, tie the folds together in a way that the standard error cannot see.
_LEAST_TELLING_DROPS = 30
# A control whose mean is this many standard errors from 0 has a rare event still to come.
_MOST_STANDARD_ERRORS = 4
_RIDGE = 1e-4
_WIDTH = CONTROLS.stop


@dataclass(frozen=True)
class Estimate:
    """What a simulation found."""

    probability: float
    """That a request is offloaded. NaN only if no drop had a request."""
    standard_error: float
    """Of `probability`, from the spread between drops. NaN unless two drops had requests."""
    transmitter_density: float
    """Transmissions (pairs of helper and file) per m² that are sent."""
    hit_probability: float
    """That the file is in the user's own cache or in a willing user's within r_c, whatever the link's rate."""
    hit_standard_error: float


def estimate(tallies: Iterable[Floats]) -> Estimate:
    """The main results of one simulation, from the tallies of its shards in order.

    A dataset gets each of its variables from `ShareOfRequests` in the same way: `p_offload_sim` is that of `SUCCESSES`.
    """
    tally = merged(tallies)
    density = per_area(tally, TRANSMISSIONS)
    return Estimate(*share_of_requests(tally, SUCCESSES), density, *share_of_requests(tally, HITS))


def per_area(tally: Floats, column: int) -> float:
    """The mean of what a column counts, per m²."""
    total = moments(tally).sum(axis=0)
    drops = total[ONE, ONE]
    if drops == 0:
        raise ValueError("there are no drops to estimate from")
    return float(total[ONE, column] / drops / tally[AREA])


def share_of_requests(tally: Floats, column: int) -> tuple[float, float]:
    """The share of requests that a column counts, and its standard error."""
    share = ShareOfRequests(tally, column)
    return share.probability, share.standard_error


class ShareOfRequests:
    """The share of requests that a column of a tally counts, corrected by the control variates."""

    def __init__(self, tally: Floats, column: int) -> None:
        # The counted column takes the place of the successes, and the other count is left out.
        self._columns = [column if other == SUCCESSES else other for other in range(_WIDTH)]
        self._tally = tally
        folds = np.ascontiguousarray(moments(tally)[:, [*self._columns, FOURTH_POWERS]][:, :, self._columns])
        self._weights = np.tile(_unit(SUCCESSES), (N_FOLDS, 1))
        self.probability = math.nan
        self.standard_error = math.nan
        requests = folds[:, ONE, REQUESTS].sum()
        if requests == 0:
            return
        for fold in range(N_FOLDS):
            self._weights[fold] -= _coefficients(np.delete(folds, fold, axis=0).sum(axis=0))
        ratio, error = _ratio(folds[:, :_WIDTH], self._weights)
        if error < 1 / requests and not tally[ALL_SELF_SERVED]:
            # However small the spread, an outcome as rare as this may not have been seen yet.
            error = 1 / float(requests)
        self.probability = min(max(ratio, 0.0), 1.0)
        self.standard_error = error

    def by_block(self) -> Floats:
        """Its `block_estimates`, of shape (N_BLOCKS,). Each block is corrected as its fold is."""
        sums = block_sums(self._tally)[:, self._columns]
        weights = self._weights[np.arange(N_BLOCKS) % N_FOLDS]
        estimates = block_estimates((weights * sums).sum(axis=1), sums[:, REQUESTS])
        # The probability is kept between 0 and 1, which the correction alone does not see to.
        return estimates + (self.probability - estimates.mean())


def block_estimates(numerators: Floats, denominators: Floats) -> Floats:
    """What each of the B blocks of drops says of the ratio r = Σ numerators / Σ denominators. All have the shape (B,).

    Block b gives r + B·(numerator_b − r·denominator_b) / Σ denominators, stretched a little about r if the blocks are
    uneven. The mean of these estimates is r, and their standard deviation over √B is its standard error. Blocks share
    no drop, so the same holds for any sum or difference of simulations, block by block. They are NaN if a sum is
    infinite, or unless two blocks have a denominator.
    """
    if np.count_nonzero(denominators) < 2 or not np.isfinite(numerators).all():
        return np.full(N_BLOCKS, np.nan)
    whole = denominators.sum()
    ratio = numerators.sum() / whole
    # As in `_ratio`, this is how many blocks' worth of denominators there are.
    worth = whole**2 / np.square(denominators).sum()
    stretch = math.sqrt(N_BLOCKS * (N_BLOCKS - 1) * worth / (worth - 1))
    return ratio + stretch * (numerators - ratio * denominators) / whole


def merged(tallies: Iterable[Floats]) -> Floats:
    """The tally of a whole simulation, from those of its shards in order."""
    remaining = iter(tallies)
    whole = np.array(next(remaining, ()), dtype=np.float64)
    if whole.shape != (TALLY_SIZE,):
        raise ValueError(f"an estimate needs at least one tally of {TALLY_SIZE} numbers")
    for tally in remaining:
        check_alike(whole, tally)
        moments(whole)[:] += moments(np.asarray(tally))
        block_sums(whole)[:] += block_sums(np.asarray(tally))
    return whole


def _unit(column: int) -> Floats:
    return np.eye(_WIDTH)[column]


def _ratio(folds: Floats, weights: Floats) -> tuple[float, float]:
    """Σ weights·outcome over Σ requests, and its standard error. Each fold has its own row of weights."""
    drops, requests = folds[:, ONE, ONE].sum(), folds[:, ONE, REQUESTS].sum()
    ratio = float((weights * folds[:, ONE]).sum() / requests)
    # The sum of squares of the numbers of requests tells how many drops' worth of them there are.
    worth = requests**2 / folds[:, REQUESTS, REQUESTS].sum()
    if drops < 2 or worth <= 1:
        return ratio, math.nan
    residual = weights - ratio * _unit(REQUESTS)
    squares = max(float(np.einsum("fi,fij,fj->", residual, folds, residual)), 0.0)
    return ratio, float(math.sqrt(squares * worth / (worth - 1)) / requests)


def _trusted_controls(sums: Floats) -> list[int]:
    return [
        column
        for column in range(_WIDTH)[CONTROLS]
        if sums[column, column] ** 2 > _LEAST_TELLING_DROPS * sums[FOURTH_POWERS, column] > 0
        and sums[ONE, column] ** 2 < _MOST_STANDARD_ERRORS**2 * sums[column, column]
    ]


def _coefficients(sums: Floats) -> Floats:
    """Least squares of the ratio's residual on the trusted controls, with no intercept as their means are known."""
    trusted = _trusted_controls(sums)
    residual = _unit(SUCCESSES) - sums[ONE, SUCCESSES] / max(sums[ONE, REQUESTS], 1) * _unit(REQUESTS)
    products = sums[np.ix_(trusted, trusted)]
    scale = np.sqrt(products.diagonal())
    correlations = products / np.outer(scale, scale) + _RIDGE * np.eye(len(trusted))
    coefficients = np.zeros(_WIDTH)
    coefficients[trusted] = np.linalg.solve(correlations, sums[trusted] @ residual / scale) / scale
    return coefficients
