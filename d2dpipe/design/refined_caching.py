"""The caching with the highest `p_offload_refined`, for one number of slots.

A few copies of a file can cost more in interference than they bring, while many copies pay. So c jumps down at some
rank, and local maxima differ in that rank. It is searched for here, on groups of files with nearly the same q.

The climb to a local maximum takes its derivatives as finite differences of the model itself, so the formula is written
only once. They take a fixed number of passes over the files, because files affect each other only through the few sums
of `FileTraffic`.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from d2dpipe.design.file_groups import FileGroups, Peak, choose_knots
from d2dpipe.model.network import Floats
from d2dpipe.model.refined_offloading import FileTraffic, RefinedModel

_STEP_IN_C = 1e-3
_STEP_IN_SUMS = 1e-6
_MOST_ITERATIONS = 100
_LEAST_LEVEL = 1e-11
_SHORTER_STEPS = 0.5 ** np.arange(1, 16, 2)


class _Derivatives(NamedTuple):
    """The value of a caching, and its first two derivatives in the c of one file of each group."""

    value: float
    gradient: Floats
    curvature: Floats


@dataclass(frozen=True)
class RefinedGroups(FileGroups):
    """`p_offload_refined` over groups of files."""

    model: RefinedModel

    def with_slots(self, n_slots: int) -> "RefinedGroups":
        """The same, with another number of slots."""
        return RefinedGroups(self.q, self.counts, self.model.with_slots(n_slots))

    def total(self, per_file: Floats) -> Floats:
        """The sum over all files. A BLAS dot product would round differently with each number of threads."""
        return (self.counts * per_file).sum(axis=-1)

    def values(self, levels: Floats) -> Floats:
        """The value of a caching, or of each row of several."""
        traffic = self.model.traffic(self.q, levels)
        return self.total(self._served(levels, traffic, [self.total(part)[..., None] for part in traffic]))

    def derivatives(self, levels: Floats) -> _Derivatives:
        """Row 0 below is the caching itself, the next rows raise one sum each, and the last two move each file."""
        # A file's term changes on the scale of its distance from the nearer bound.
        step = _STEP_IN_C * np.minimum(np.maximum(levels, 1e-6 / self.counts.sum()), np.maximum(1 - levels, 1e-3))
        # Next to a bound, both moves go away from it.
        near = np.where(levels + step > 1, -step, step)
        far = np.where((levels + step > 1) | (levels < step), 2 * near, -near)
        c = np.array([levels, levels + near, levels + far])
        own = np.array(self.model.traffic(self.q, c))
        sums = self.total(own[:, 0])
        # Some sums are 0 for every caching, unless the radios are half duplex.
        used = np.flatnonzero(own.any(axis=(1, 2)))
        rows = [0] * (1 + len(used)) + [1, 2]
        own = own[:, rows]
        added = own - own[:, :1]
        nudges = _STEP_IN_SUMS * sums[used, None] + 1e-300
        totals = sums[:, None, None] + added
        totals[used, 1 + np.arange(len(used))] += nudges
        served = self._served(c[rows], FileTraffic(*own), list(totals))
        by_sums, alone = np.split(served[1:] - served[0], [len(used)])
        on_other_files = (self.total(by_sums)[:, None] - by_sums) / nudges
        near_slope, far_slope = (alone + (on_other_files[:, None] * added[used, -2:]).sum(axis=0)) / [near, far]
        curvature = 2 * (far_slope - near_slope) / (far - near)
        return _Derivatives(float(self.total(served[0])), near_slope - curvature * near / 2, curvature)

    def _served(self, c: Floats, traffic: FileTraffic, totals: list[Floats]) -> Floats:
        return self.q * (c + (1 - c) * self.model.by_link(c, traffic, totals))


def group_edges(q: Floats, held: int, width: float) -> np.ndarray:
    """The ranks between groups, from 0 to N_f. A group spans about the fraction `width` of its distance from rank M."""
    distances = np.exp(np.arange(0, np.log(len(q)) + width, width)).round().astype(int)
    by_popularity = choose_knots(q, q, width**2 / 24)
    edges = np.concatenate([[0, held, len(q)], held + distances, held - distances**2, by_popularity])
    return np.unique(np.clip(edges, 0, len(q)))


def group_means(per_file: Floats, edges: np.ndarray) -> Floats:
    """The mean within each group."""
    return np.add.reduceat(per_file[: edges[-1]], edges[:-1]) / np.diff(edges)


def grouped(q: Floats, edges: np.ndarray, model: RefinedModel) -> RefinedGroups:
    """`p_offload_refined` over the groups between these ranks."""
    return RefinedGroups(group_means(q, edges), np.diff(edges).astype(float), model)


def move_jump(groups: RefinedGroups, start: Floats, stride: int, tolerance: float) -> Peak:
    """Climb from `start`. Then move the jump for as long as that gains, by `stride` groups and then by ever fewer."""
    best = ascend(groups, start, tolerance)
    while stride:
        trials = (ascend(groups, moved, tolerance) for moved in _moves(groups, best.levels, stride))
        if better := next((trial for trial in trials if trial.value > best.value + tolerance), None):
            best = better
        else:
            stride //= 2
    return best


def _moves(groups: RefinedGroups, levels: Floats, stride: int) -> Iterator[Floats]:
    """The levels in order of rank, with `stride` groups before a jump lowered or as many after it raised."""
    ordered = np.sort(levels)[::-1]
    if not np.allclose(ordered, levels, rtol=1e-2, atol=0):
        yield ordered
    cached = int(np.count_nonzero(ordered))
    # The jump may end at 0, or at a low level. In the second case c falls there much faster than q.
    falls = np.diff(np.log(ordered[:cached])) - np.diff(np.log(groups.q[:cached]))
    steepest = [int(falls.argmin()) + 1] if cached > 1 and falls.min() < -0.2 else []
    for jump in (cached, *steepest):
        lowered, raised = ordered.copy(), ordered.copy()
        lowered[max(jump - stride, 1) : jump] = np.append(ordered, 0)[jump]
        raised[jump : jump + stride] = ordered[jump - 1]
        yield from (moved for moved in (lowered, raised) if not np.array_equal(moved, ordered))


def ascend(groups: RefinedGroups, start: Floats, tolerance: float) -> Peak:
    """Newton's method with the Hessian's diagonal, until a step gains less than `tolerance`.

    `start` need not sum to M. Files at 0 are free to come in.
    """
    levels = _fill_cache(groups, start, np.maximum(start * (1 - start), 1e-9 * start + 1e-15))
    here = groups.derivatives(levels)
    for _ in range(_MOST_ITERATIONS):
        # Where a file's term is convex or straight, Newton's step would go downhill or have no end.
        bend = np.maximum(np.abs(here.curvature), 1e-4 * np.abs(here.gradient).max() + 1e-100)
        move = _fill_cache(groups, levels + here.gradient / bend, 1 / bend) - levels
        if groups.total(here.gradient * move) <= tolerance:
            break
        moved = np.clip(levels + move, 0, 1)
        there = groups.derivatives(moved)
        if there.value <= here.value:
            trials = levels + _SHORTER_STEPS[:, None] * move
            moved = trials[groups.values(trials).argmax()]
            there = groups.derivatives(moved)
            if there.value <= here.value:
                break
        levels, here = moved, there
    return Peak(levels, here.value)


def _fill_cache(groups: RefinedGroups, wanted: Floats, give: Floats) -> Floats:
    """clip(wanted − μ·give, 0, 1), with the price μ at which that fills the cache exactly."""

    def at(price: float) -> Floats:
        return np.minimum(np.maximum(wanted - price * give, 0), 1)

    # The sum is linear in the price between those prices at which a group reaches 0 or 1.
    prices = np.concatenate([[-np.inf], np.sort(np.append(wanted / give, (wanted - 1) / give)), [np.inf]])
    held = groups.model.held
    above = max(bisect_left(prices, True, key=lambda price: bool(groups.total(at(price)) <= held)), 1)
    more, less = at(prices[above - 1]), at(prices[above])
    missing, span = held - groups.total(less), groups.total(more - less)
    levels = np.minimum(less + (more - less) * (missing / span), 1) if missing > 0 else less
    # Without noise or a limit on distance, even the rarest copies serve their file. A c that is lost in the rounding
    # of Σc would be such copies for free.
    return np.where(levels < _LEAST_LEVEL, 0, levels)
