"""`p_offload_bound`: a value that no caching's `p_offload` exceeds.

For any prices μ, ν ≥ 0, the Lagrangian dual function

    D(L, μ, ν) = μ·M + ν·L + Σ_i max over c of (q_i·φ(c, L) − μ·c − ν·g(c, q_i))

bounds every caching whose transmitter share is L. At one L, a cutting-plane method finds the prices with the lowest D.
A few such nodes then cover every L from 0 to 1.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from d2dpipe.design.derivatives import SHARE_ROUNDING, contested_files, service_term, share_term
from d2dpipe.design.file_groups import choose_knots
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.offloading import offloading_probability, transmitter_share

_RELATIVE_TOLERANCE = 1e-5
_MAX_SPLITS = 60
_MAX_ATTEMPTS = 8

_FIRST_GRID = np.concatenate([[0], np.geomspace(1e-6, 1, 13)])
_QUARTERS = np.array([0.25, 0.5, 0.75])
_MAX_REFINEMENTS = 40
_MAX_CUTS = 120

_Point = tuple[float, float]


class Prices(NamedTuple):
    """The Lagrange multipliers of cache space and of the transmitter share."""

    cache: float
    """μ."""
    share: float
    """ν."""


class _Node(NamedTuple):
    """The bound at one transmitter share."""

    share: float
    """L."""
    value: float
    """At least D at this L and these prices."""
    share_price: float
    """ν."""


class Lagrangian:
    """D for `counts` files at each q, over a table of c for each q that grows wherever a maximum could hide.

    The tables lie end to end in flat arrays, each ascending from c = 0 to c = 1.
    """

    def __init__(self, q: Floats, counts: Floats, network: Network) -> None:
        self._q, self._counts, self._network = q, counts, network
        self._owner = np.repeat(np.arange(len(q)), len(_FIRST_GRID))
        self._c = np.tile(_FIRST_GRID, len(q))
        self._g = self._shares(self._owner, self._c)
        self.move_to(1.0)

    def move_to(self, transmitter_share: float) -> None:
        """Set L > 0."""
        self._transmitter_share = transmitter_share
        self._gain, self._slope = self._gains(self._owner, self._c)
        self._firsts = np.flatnonzero(self._c == 0)

    def estimate(self, prices: Prices) -> tuple[float, float, float]:
        """D with each maximum taken on the table alone, which may fall short, and its slopes in μ and ν."""
        values = self._values(prices)
        best = np.maximum.reduceat(values, self._firsts)
        winners = np.flatnonzero(values == best[self._owner])
        if len(winners) > len(best):
            winners = winners[np.searchsorted(winners, self._firsts)]
        return (
            self._dual(prices, best),
            self._network.cache_size - float((self._counts * self._c[winners]).sum()),
            self._transmitter_share - float((self._counts * self._g[winners]).sum()),
        )

    def certify(self, prices: Prices, tolerance: float) -> float:
        """A value that D cannot exceed, within about `tolerance` of it."""
        for _ in range(_MAX_REFINEMENTS):
            values = self._values(prices)
            ceilings = self._ceilings(values, prices)
            best, highest = np.maximum.reduceat(values, self._firsts), np.maximum.reduceat(ceilings, self._firsts)
            gaps = self._counts * (highest - best)
            if gaps.sum() <= tolerance:
                break
            allowed = best + tolerance / np.count_nonzero(gaps) / self._counts
            self._cut(np.flatnonzero(ceilings > allowed[self._owner[:-1]]))
        return self._dual(prices, highest)

    def _ceilings(self, values: Floats, prices: Prices) -> Floats:
        """The most that a file's term can be between each table entry and the next.

        φ and g are concave in c, so φ lies under its tangents at both ends and g above its chord. That puts the term
        under two lines, which are highest where they cross.
        """
        width = np.diff(self._c)
        cost = prices.cache * width + prices.share * np.diff(self._g)
        rise, fall = self._slope[:-1] * width - cost, cost - self._slope[1:] * width
        left, right = values[:-1], values[1:]
        ceilings = np.where(width > 0, np.maximum(left, right), left)
        peaked = np.flatnonzero((rise > 0) & (fall > 0) & (width > 0))
        rise, fall = rise[peaked], fall[peaked]
        crossing = left[peaked] + rise / (rise + fall) * (right[peaked] - left[peaked] + fall)
        ceilings[peaked] = np.maximum(ceilings[peaked], crossing)
        return ceilings

    def _cut(self, cells: np.ndarray) -> None:
        """Add entries between each of these and the next."""
        low, high = self._c[cells, None], self._c[cells + 1, None]
        c = (low + (high - low) * _QUARTERS).ravel()
        places = np.repeat(cells + 1, len(_QUARTERS))
        owner = self._owner[places]
        gain, slope = self._gains(owner, c)
        self._owner, self._c = np.insert(self._owner, places, owner), np.insert(self._c, places, c)
        self._gain, self._slope = np.insert(self._gain, places, gain), np.insert(self._slope, places, slope)
        self._g = np.insert(self._g, places, self._shares(owner, c))
        self._firsts = np.flatnonzero(self._c == 0)

    def _gains(self, owner: np.ndarray, c: Floats) -> tuple[Floats, Floats]:
        interference = self._network.interference_factor * self._transmitter_share
        served = service_term(c, interference, self._network.users_in_reach)
        q = self._q[owner]
        return q * served.value, q * served.by_c

    def _shares(self, owner: np.ndarray, c: Floats) -> Floats:
        """g, rounded down, since a large ν would magnify an error upwards into too low a bound."""
        return share_term(self._q[owner], c, self._network.users_in_reach).value - SHARE_ROUNDING * c

    def _values(self, prices: Prices) -> Floats:
        return self._gain - prices.cache * self._c - prices.share * self._g

    def _dual(self, prices: Prices, maxima: Floats) -> float:
        budgets = prices.cache * self._network.cache_size + prices.share * self._transmitter_share
        return budgets + float((self._counts * maxima).sum())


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
    for _ in range(_MAX_ATTEMPTS):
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


def minimise(
    function: Callable[[_Point], tuple[float, float, float]], corner: _Point, tolerance: float
) -> tuple[_Point, float]:
    """The lowest point of the box from (0, 0) to `corner`, and its value, to within `tolerance`.

    `function` is convex, may have kinks, and returns its value and both slopes. Each step cuts the polygon that holds
    the minimum through its middle.
    """
    polygon = [(0.0, 0.0), (corner[0], 0.0), corner, (0.0, corner[1])]
    best, lowest = corner, math.inf
    for _ in range(_MAX_CUTS):
        x, y = _middle(polygon)
        value, by_x, by_y = function((x, y))
        if value < lowest:
            best, lowest = (x, y), value
        # Where the tangent plane is above the lowest value, so is the function.
        heights = [value - lowest + by_x * (u - x) + by_y * (v - y) for u, v in polygon]
        if min(heights) >= -tolerance:
            break
        polygon = _below_zero(polygon, heights)
    return best, lowest


def _middle(polygon: list[_Point]) -> _Point:
    """The centre of gravity, through which any cut removes at least 4/9 of the area."""
    x, y = polygon[0]
    area = sum_x = sum_y = 0.0
    for (x1, y1), (x2, y2) in pairwise(polygon[1:]):
        triangle = abs((x1 - x) * (y2 - y) - (x2 - x) * (y1 - y))
        area += triangle
        sum_x += triangle * (x + x1 + x2) / 3
        sum_y += triangle * (y + y1 + y2) / 3
    if area > 0:
        return sum_x / area, sum_y / area
    xs, ys = zip(*polygon, strict=True)
    return (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2


def _below_zero(polygon: list[_Point], heights: list[float]) -> list[_Point]:
    """The part of the polygon where a plane with these heights at its vertices is negative."""
    kept = []
    for index, ((x, y), height) in enumerate(zip(polygon, heights, strict=True)):
        (last_x, last_y), last_height = polygon[index - 1], heights[index - 1]
        if (height < 0) != (last_height < 0):
            part = last_height / (last_height - height)
            kept.append((last_x + part * (x - last_x), last_y + part * (y - last_y)))
        if height < 0:
            kept.append((x, y))
    return kept
