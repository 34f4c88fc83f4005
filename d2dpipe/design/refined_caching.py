"""The caching with the highest `p_offload_refined`, for one number of slots.

A few copies of a file can cost more in interference than they bring, while many copies pay. So c jumps down at some
rank, and local maxima differ in that rank. It is searched for here, on groups of files with nearly the same q.
"""

from collections.abc import Iterator

import numpy as np

from d2dpipe.design.caching.file_groups import Peak
from d2dpipe.design.caching.knots import choose_knots
from d2dpipe.design.refined_ascent import RefinedGroups, ascend
from d2dpipe.model.network import Floats
from d2dpipe.model.refined import RefinedModel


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
