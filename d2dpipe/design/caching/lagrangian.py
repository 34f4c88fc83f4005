"""The dual function D(L, μ, ν) = μ·M + ν·L + Σ_i max over c of (q_i·φ(c, L) − μ·c − ν·g(c, q_i)).

For any μ, ν ≥ 0 it bounds every caching whose transmitter share is L.
"""

from typing import NamedTuple

import numpy as np

from d2dpipe.design.caching.terms import SHARE_ROUNDING, service, share
from d2dpipe.model.network import Floats, Network

_FIRST_GRID = np.concatenate([[0], np.geomspace(1e-6, 1, 13)])
_CUTS = np.array([0.25, 0.5, 0.75])
_MAX_REFINEMENTS = 40


class Prices(NamedTuple):
    cache: float
    """μ."""
    share: float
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
            doubts = self._counts * (highest - best)
            if doubts.sum() <= tolerance:
                break
            allowed = best + tolerance / np.count_nonzero(doubts) / self._counts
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
        c = (low + (high - low) * _CUTS).ravel()
        places = np.repeat(cells + 1, len(_CUTS))
        owner = self._owner[places]
        gain, slope = self._gains(owner, c)
        self._owner, self._c = np.insert(self._owner, places, owner), np.insert(self._c, places, c)
        self._gain, self._slope = np.insert(self._gain, places, gain), np.insert(self._slope, places, slope)
        self._g = np.insert(self._g, places, self._shares(owner, c))
        self._firsts = np.flatnonzero(self._c == 0)

    def _gains(self, owner: np.ndarray, c: Floats) -> tuple[Floats, Floats]:
        served = service(c, self._network.interference_factor * self._transmitter_share, self._network.users_in_reach)
        q = self._q[owner]
        return q * served.value, q * served.by_c

    def _shares(self, owner: np.ndarray, c: Floats) -> Floats:
        """g, rounded down, since a large ν would magnify an error upwards into too low a bound."""
        return share(self._q[owner], c, self._network.users_in_reach).value - SHARE_ROUNDING * c

    def _values(self, prices: Prices) -> Floats:
        return self._gain - prices.cache * self._c - prices.share * self._g

    def _dual(self, prices: Prices, maxima: Floats) -> float:
        budgets = prices.cache * self._network.cache_size + prices.share * self._transmitter_share
        return budgets + float((self._counts * maxima).sum())
