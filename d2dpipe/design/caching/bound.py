"""A value that no caching's `p_offload` exceeds: the dual function D, covered over every transmitter share L."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from d2dpipe.design.caching.cutting_plane import minimise
from d2dpipe.design.caching.knots import choose_knots
from d2dpipe.design.caching.lagrangian import Lagrangian, Prices
from d2dpipe.design.caching.paper_groups import contested_files
from d2dpipe.design.caching.terms import SHARE_ROUNDING
from d2dpipe.model.analysis import offloading_probability, transmitter_share
from d2dpipe.model.network import Floats, Network

_RELATIVE_TOLERANCE = 1e-5
_MAX_SPLITS = 60
_MAX_ROUNDS = 8


class _Node(NamedTuple):
    share: float
    """L."""
    value: float
    """At least D at this L and these prices."""
    share_price: float
    """ν."""


def offloading_bound(q: Floats, network: Network, c: Floats) -> float:
    """An upper bound on `p_offload` over all cachings. It holds for any c, and is tightest given the best one."""
    held = min(network.cache_size, len(q))
    bound = float(q[:held].sum())
    if n_files := contested_files(q, network):
        lagrangian = Lagrangian(*_spread_on_knots(q[:n_files], c[:n_files]), network)
        share = max(transmitter_share(q, c, network), 1e-30)
        # φ ≤ c·(1 + a), which is the sharper bound where a is so small that g is mostly rounding.
        bound *= 1 + network.users_in_reach
        bound = min(bound, _cover(lagrangian, held, share, offloading_probability(q, c, network)))
    # The margin also covers the files and the links that are too small to contest the cache.
    return min(1.0, bound + 1e-12 + SHARE_ROUNDING * held)


def _spread_on_knots(q: Floats, c: Floats) -> tuple[Floats, Floats]:
    """A short catalogue, as q and fractional counts, whose D is at least that of the long one.

    A file's term is convex in q, and so is its maximum. Sharing each file between the two knots around it, in the
    proportions that keep its q, can therefore only raise D.
    """
    # Files far past the last cached one have a maximum of 0, on which interpolation loses nothing.
    importance = np.where(np.arange(len(q)) < 2 * np.count_nonzero(c) + 8, q, 1e-4 * q)
    knots = q[choose_knots(q, importance, _RELATIVE_TOLERANCE / 3)][::-1]
    above = np.searchsorted(knots, q)
    below = np.maximum(above - 1, 0)
    part_below = np.divide(knots[above] - q, knots[above] - knots[below], out=np.zeros_like(q), where=above > 0)
    counts = np.bincount(above, 1 - part_below, len(knots)) + np.bincount(below, part_below, len(knots))
    return knots, counts.astype(float)


def _cover(lagrangian: Lagrangian, held: int, share: float, reached: float) -> float:
    """The highest bound over 0 ≤ L ≤ 1, after splitting the worst interval until that no longer helps."""
    tolerance = _RELATIVE_TOLERANCE * reached

    def node(share: float, highest_cache_price: float = 2 * reached / held) -> _Node:
        return _solve(lagrangian, share, Prices(highest_cache_price, 2 * reached / share), reached, tolerance)

    # Scaling a caching up, as far as c = 1, never lowers `p_offload`. With cache space free (μ = 0), one L therefore
    # bounds all smaller ones.
    nodes = [node(share), node(1.0)]
    floor = node(share, 0.0)
    for splits in range(_MAX_SPLITS + 1):
        peak, split = max(_between(left, right) for left, right in pairwise(nodes))
        unavoidable = max(reached, *(node.value for node in nodes))
        if max(peak, floor.value) <= unavoidable + tolerance / 2 or splits == _MAX_SPLITS:
            break
        if floor.value > peak:
            split = floor.share / 3
            floor = node(split, 0.0)
        nodes = sorted([*nodes, node(split)])
    return max(peak, floor.value)


def _solve(lagrangian: Lagrangian, share: float, highest: Prices, reached: float, tolerance: float) -> _Node:
    """Nearly the lowest D at this L. Prices come from the table; their bound is certified, whatever they are."""
    lagrangian.move_to(share)
    best = _Node(share, math.inf, 0.0)
    for _ in range(_MAX_ROUNDS):
        point, estimate = minimise(lambda point: lagrangian.estimate(Prices(*point)), highest, tolerance / 8)
        # Far below the value reached, a rough bound is as good as a sharp one.
        slack = max(tolerance / 2, (reached - estimate) / 8)
        prices = Prices(*point)
        best = min(best, _Node(share, lagrangian.certify(prices, slack / 2), prices.share))
        if best.value <= estimate + slack:
            break
    return best


def _between(left: _Node, right: _Node) -> tuple[float, float]:
    """A bound for every L between two nodes, and where to split them.

    Let the prices move linearly from one node's to the other's. D is then convex along the way but for the product
    ν·L, so it lies under the chord plus that product's parabola.
    """
    bulge = (left.share_price - right.share_price) * (right.share - left.share)
    rise = right.value - left.value
    peak = max(left.value, right.value) if bulge <= abs(rise) else left.value + (rise + bulge) ** 2 / (4 * bulge)
    return peak, math.sqrt(left.share * right.share)
