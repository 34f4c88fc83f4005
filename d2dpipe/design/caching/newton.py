"""The Newton step along Σc = M, in O(N_f) because files couple only through L."""

from typing import NamedTuple

import numpy as np

from d2dpipe.design.caching.paper_groups import Expansion, PaperGroups
from d2dpipe.model.network import Floats


class Step(NamedTuple):
    direction: Floats
    slope: float
    """The rate of ascent along `direction`: twice the gain that a full step promises."""
    cache_price: float
    """μ, the marginal gain of cache space."""


def newton_step(groups: PaperGroups, at: Expansion, gradient: Floats, barrier_curvature: Floats) -> Step:
    """The exact step where the barrier problem is concave along the constraint, and elsewhere one that ascends."""
    diagonal = barrier_curvature - at.curvature
    convex = diagonal < 0
    size = np.maximum(np.abs(diagonal), 1e-3 * barrier_curvature)
    # A maximum can have one file on a convex stretch, held in place by the others.
    if groups.total(convex) == 1 and (groups.counts / (signed := np.where(convex, -size, size))).sum() != 0:
        step, exact = _solve(groups, at, gradient, signed, n_convex=1)
        if exact:
            return step
    return _solve(groups, at, gradient, size, n_convex=0)[0]


def _solve(groups: PaperGroups, at: Expansion, gradient: Floats, diagonal: Floats, n_convex: int) -> tuple[Step, bool]:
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
    return Step(direction, groups.total(residual * direction), float(means[0])), exact
