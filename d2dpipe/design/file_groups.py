"""Groups of files that a solver treats alike, so that a search costs about the same for any N_f.

The groups lie between knots, which are a few files that stand for the whole catalogue. A scan tries how many of the
groups to cache.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from d2dpipe.model.network import Floats


@dataclass(frozen=True)
class FileGroups:
    """Each of a group's `counts` files has the same q and the same c. The most popular group comes first."""

    q: Floats
    counts: Floats

    def head(self, n_groups: int) -> Self:
        """The same, if only the first groups may be cached."""
        return replace(self, q=self.q[:n_groups], counts=self.counts[:n_groups])


class Peak(NamedTuple):
    """A local maximum."""

    levels: Floats
    """c in each group."""
    value: float


_Groups = TypeVar("_Groups", bound=FileGroups)


def choose_knots(q: Floats, importance: Floats, error: float) -> np.ndarray:
    """Ascending indices of files with distinct q > 0, from the highest q to the lowest.

    Linear interpolation between knots a fraction δ apart errs by about δ²/12 of a file's part. The knots spread that
    evenly, so that the mean error, weighted by `importance`, is about `error`.
    """
    firsts = np.flatnonzero(np.diff(q, prepend=np.inf))
    weights = np.add.reduceat(importance, firsts) / importance.sum()
    lengths = np.cbrt((weights[:-1] + weights[1:]) / 2 * np.diff(np.log(q[firsts])) ** 2)
    if not lengths.any():
        return firsts
    lengths /= np.sqrt(12 * error / lengths.sum())
    chosen = np.diff(np.floor(np.cumsum(lengths)), prepend=0) > 0
    # A step in popularity needs a knot on both of its sides.
    chosen[:-1] |= lengths[1:] > 1
    chosen[-1] = True
    return firsts[np.append(True, chosen)]


def scan(groups: _Groups, held: int, ratio: int, climb: Callable[[_Groups, Floats], tuple[Floats, float]]) -> Floats:
    """The best levels that `climb` reaches from an even caching of the first M + 1, M + ratio, M + ratio², … files."""
    ranks = np.cumsum(groups.counts)
    allowed = np.minimum(held + float(ratio) ** np.arange(int(ranks[-1]).bit_length() + 1), ranks[-1])
    peaks, refusals = [], 0
    for n_groups in np.unique(np.searchsorted(ranks, allowed)) + 1:
        levels, value = climb(groups.head(n_groups), np.full(n_groups, held / ranks[n_groups - 1]))
        peaks.append(Peak(np.pad(levels, (0, len(ranks) - n_groups)), value))
        # Once the climb drops files that it was allowed, more are of no use.
        refusals += levels[-1] == 0
        if refusals == 2:
            break
    return max(peaks, key=lambda peak: peak.value).levels
