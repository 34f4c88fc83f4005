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
from d2dpipe.simulation.tally import ALL_SELF_SERVED, AREA, FOURTH_POWERS, TALLY_SIZE, check_alike, moments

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
    """The main results of one simulation, from the tallies of its shards in order."""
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
    # The counted column takes the place of the successes, and the other count is left out.
    kept = [column if other == SUCCESSES else other for other in range(_WIDTH)]
    folds = np.ascontiguousarray(moments(tally)[:, [*kept, FOURTH_POWERS]][:, :, kept])
    requests = folds[:, ONE, REQUESTS].sum()
    if requests == 0:
        return math.nan, math.nan
    weights = np.tile(_unit(SUCCESSES), (len(folds), 1))
    for fold in range(len(folds)):
        weights[fold] -= _coefficients(np.delete(folds, fold, axis=0).sum(axis=0))
    probability, error = _ratio(folds[:, :_WIDTH], weights)
    if error < 1 / requests and not tally[ALL_SELF_SERVED]:
        # However small the spread, an outcome as rare as this may not have been seen yet.
        error = 1 / float(requests)
    return min(max(probability, 0.0), 1.0), error


def merged(tallies: Iterable[Floats]) -> Floats:
    """The tally of a whole simulation, from those of its shards in order."""
    remaining = iter(tallies)
    whole = np.array(next(remaining, ()), dtype=np.float64)
    if whole.shape != (TALLY_SIZE,):
        raise ValueError(f"an estimate needs at least one tally of {TALLY_SIZE} numbers")
    for tally in remaining:
        check_alike(whole, tally)
        moments(whole)[:] += moments(np.asarray(tally))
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
