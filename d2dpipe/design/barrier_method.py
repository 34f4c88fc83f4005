"""A primal-dual interior-point solver, which climbs from a given caching to a local maximum of `p_offload`.

Its Newton step along Σc = M takes O(N_f) time, because files affect each other only through the transmitter share L.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from d2dpipe.design.derivatives import OffloadingExpansion, PaperGroups
from d2dpipe.model.network import Floats

_FINAL_BARRIER = 1e-13
_TO_BOUNDARY = 0.99
_MAX_ITERATIONS = 400
_MAX_HALVINGS = 25
_SMALLEST_PRICE = 1e-40


@dataclass(frozen=True)
class _Iterate:
    gaps: Floats
    """The rows c and 1 − c. The second is kept for itself, as it gets far smaller than the last digit of c."""
    expansion: OffloadingExpansion
    log_gaps: float


class NewtonStep(NamedTuple):
    direction: Floats
    slope: float
    """The rate of ascent along `direction`: twice the gain that a full step promises."""
    cache_price: float
    """μ, the marginal gain of cache space."""


def climb(groups: PaperGroups, start: Floats, barrier: float) -> tuple[Floats, float]:
    """A local maximum and its value, from a start with 0 < c < 1 and Σc = M.

    `barrier` is the first weight of Σ ln(c(1 − c)), relative to what an average file's cache space is worth. The
    smaller it is, the more the start matters. Files that end at a bound are put exactly on it, which moves Σc slightly.
    """
    n_files = float(groups.counts.sum())
    mean_c = groups.network.cache_size / n_files
    point = _iterate(groups, np.array([start, 1 - start]))
    price = max(groups.total(start * np.abs(point.expansion.gradient)) / (mean_c * n_files), _SMALLEST_PRICE)
    weight = barrier * price * mean_c
    duals = weight / point.gaps
    for _ in range(_MAX_ITERATIONS):
        inverse = 1 / point.gaps
        gradient = point.expansion.gradient + weight * (inverse[0] - inverse[1])
        step = newton_step(groups, point.expansion, gradient, (duals * inverse).sum(axis=0))
        price = max(abs(step.cache_price), _SMALLEST_PRICE)
        moved = _line_search(groups, point, step, weight)
        if moved:
            duals = np.maximum((weight - duals * (moved.gaps - point.gaps)) * inverse, (1 - _TO_BOUNDARY) * duals)
            point = moved
        if not moved or step.slope <= weight * n_files:
            relative = weight / (price * mean_c)
            if relative <= 2 * _FINAL_BARRIER:
                break
            weight *= max(min(0.1, relative**0.4), _FINAL_BARRIER / relative)
    empty, full = point.gaps * price < duals * mean_c
    return np.where(empty, 0, np.where(full, 1, np.minimum(point.gaps[0], 1))), point.expansion.value


def _iterate(groups: PaperGroups, gaps: Floats) -> _Iterate:
    return _Iterate(gaps, groups.expand(np.minimum(gaps[0], 1)), groups.total(np.log(gaps[0] * gaps[1])))


def _line_search(groups: PaperGroups, point: _Iterate, step: NewtonStep, weight: float) -> _Iterate | None:
    """The first of ever shorter steps that raises the barrier function, if any does."""
    lowest, highest = -_TO_BOUNDARY * point.gaps[0], _TO_BOUNDARY * point.gaps[1]
    for halvings in range(_MAX_HALVINGS):
        # Each file stops short of its own bound: with one step length for all, files would leave one an iteration.
        move = np.minimum(np.maximum(step.direction / 2**halvings, lowest), highest)
        gains, losses = np.maximum(move, 0), np.minimum(move, 0)
        gained, lost = groups.total(gains), -groups.total(losses)
        balanced = min(gained, lost)
        if balanced == 0:
            return None
        move = gains * (balanced / gained) + losses * (balanced / lost)
        trial = _iterate(groups, point.gaps + np.array([move, -move]))
        rise = trial.expansion.value - point.expansion.value + weight * (trial.log_gaps - point.log_gaps)
        if rise >= -point.expansion.rounding:
            return trial
    return None


def newton_step(
    groups: PaperGroups, at: OffloadingExpansion, gradient: Floats, barrier_curvature: Floats
) -> NewtonStep:
    """The exact step where the barrier problem is concave along the constraint, and elsewhere one that ascends."""
    diagonal = barrier_curvature - at.curvature
    convex = diagonal < 0
    size = np.maximum(np.abs(diagonal), 1e-3 * barrier_curvature)
    # A maximum can have one file on a convex stretch, held in place by the others.
    if groups.total(convex) == 1 and (groups.counts / (signed := np.where(convex, -size, size))).sum() != 0:
        step, exact = _woodbury_step(groups, at, gradient, signed, n_convex=1)
        if exact:
            return step
    return _woodbury_step(groups, at, gradient, size, n_convex=0)[0]


def _woodbury_step(
    groups: PaperGroups, at: OffloadingExpansion, gradient: Floats, diagonal: Floats, n_convex: int
) -> tuple[NewtonStep, bool]:
    """The step by Woodbury's identity, and whether the inertia is a maximum's. If not, it ignores the coupling."""
    weights = groups.counts / diagonal
    total_weight = float(weights.sum())
    vectors = np.array([gradient, at.coupling, at.share_slope])
    # Centring eliminates the constraint.
    means = (vectors * weights).sum(axis=1) / total_weight
    vectors -= means[:, None]
    residual, coupling, share_slope = vectors
    (rb, bb, bg), (rg, _, gg) = np.einsum("in,jn->ij", vectors[1:] * weights, vectors).tolist()
    # The Schur complement of the two coupling terms.
    first, mixed, last = -at.share_curvature - bb, 1 - bg, -gg
    determinant = first * last - mixed * mixed
    n_negative = 1 if determinant < 0 else 2 if first < 0 else 0
    exact = determinant != 0 and n_convex - (total_weight < 0) + n_negative == 1
    force = residual
    if exact:
        force = force + ((last * rb - mixed * rg) * coupling + (first * rg - mixed * rb) * share_slope) / determinant
    # Centring again restores the step of a file whose term is so flat that its residual was lost in rounding.
    direction = (force - float((force * weights).sum()) / total_weight) / diagonal
    return NewtonStep(direction, groups.total(residual * direction), float(means[0])), exact
