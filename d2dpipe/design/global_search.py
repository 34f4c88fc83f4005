"""The search for the global maximum.

At given prices of cache space and of interference, a file's term has at most two maxima in c: a high one, and a low
one that is often 0. Local maxima of `p_offload` differ in the rank at which c jumps from the one to the other, so
that rank is what is searched for.
"""

from functools import partial

import numpy as np

from d2dpipe.design.barrier_method import climb
from d2dpipe.design.constraint import settle, top_files
from d2dpipe.design.derivatives import PaperGroups
from d2dpipe.design.file_groups import Peak, choose_knots, scan
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.offloading import offloading_probability

_COLD_BARRIER = 1e-2
_WARM_BARRIER = 1e-6
_SAME_VALUE = 1e-13
_UNGROUPED_FILES = 1000
_GROUPING_ERROR = 1e-5
_SUBGROUPS = 32
_CONVEXITY_SAMPLES = 48


def best_caching(q: Floats, network: Network) -> Floats:
    """The best local maximum over every rank of the jump, for more than M files with q > 0."""
    edges = _first_edges(q, network.cache_size)
    groups = _grouped(q, edges, network)
    levels = scan(groups, network.cache_size, 2, partial(climb, barrier=_COLD_BARRIER))
    stride = int(np.count_nonzero(levels)) // 2
    while True:
        levels, jumps = _move_jump(groups, levels, stride)
        finer = np.unique(np.concatenate([edges, *(_cuts_around(edges, jump) for jump in jumps)]))
        if len(finer) == len(edges):
            break
        levels = _descending(groups, levels)[np.searchsorted(edges, finer[:-1], side="right") - 1]
        edges, groups, stride = finer, _grouped(q, finer, network), _SUBGROUPS // 2
    found = settle(np.repeat(levels, np.diff(edges)), network.cache_size)
    if len(levels) < len(q):
        found = _ungroup(q, network, found)
    return max(top_files(len(q), network.cache_size), found, key=lambda c: offloading_probability(q, c, network))


def _first_edges(q: Floats, cache_size: int) -> np.ndarray:
    """The ranks between groups of files that are close in q and in rank. Their number hardly grows with N_f."""
    by_rank = np.geomspace(_UNGROUPED_FILES, _UNGROUPED_FILES + len(q), 100).astype(int)
    past_cache = cache_size + np.append(0, 2 ** np.arange(len(q).bit_length()))
    edges = np.arange(_UNGROUPED_FILES), by_rank, past_cache, choose_knots(q, q, _GROUPING_ERROR)
    return np.unique(np.minimum(np.concatenate(edges), len(q)))


def _cuts_around(edges: np.ndarray, jump: int) -> np.ndarray:
    """Ranks that divide the two groups on either side of the jump."""
    near = edges[max(jump - 2, 0) : jump + 3]
    return np.linspace(near[:-1], near[1:], _SUBGROUPS, endpoint=False).astype(int).ravel()


def _grouped(q: Floats, edges: np.ndarray, network: Network) -> PaperGroups:
    counts = np.diff(edges).astype(float)
    return PaperGroups(np.add.reduceat(q, edges[:-1]) / counts, counts, network)


def _move_jump(groups: PaperGroups, levels: Floats, stride: int) -> tuple[Floats, list[int]]:
    """Move the jump for as long as that gains, by `stride` groups and then by ever fewer, down to one."""
    best = _climb_in_order(groups, levels)
    step, jumps = max(stride, 1), _jumps(groups, best.levels)
    while step:
        moves = (moved for jump in jumps for moved in _moves(_descending(groups, best.levels), jump, step))
        trials = (_climb_in_order(groups, moved) for moved in moves)
        if better := next((trial for trial in trials if trial.value > best.value + _SAME_VALUE), None):
            best, jumps = better, _jumps(groups, better.levels)
        else:
            step //= 2
    return best.levels, jumps


def _moves(levels: Floats, jump: int, step: int) -> list[Floats]:
    """The levels with `step` groups before the jump lowered, and with as many after it raised."""
    lowered, raised = levels.copy(), levels.copy()
    lowered[max(jump - step, 0) : jump] = np.append(levels, 0)[jump]
    raised[jump : jump + step] = levels[jump - 1]
    return [moved for moved in (lowered, raised) if not np.array_equal(moved, levels)]


def _jumps(groups: PaperGroups, levels: Floats) -> list[int]:
    """After how many groups c may jump. A convex stretch of a file's term lies between its two maxima.

    The jump follows the last group with such a stretch below its c, or the last with none above. They mostly agree.
    """
    c = np.trim_zeros(_descending(groups, levels))
    cached = groups.head(len(c))
    # Convexity comes from g, which starts to bend at a fraction of q or of 1/a.
    straight = 0.01 * np.maximum(cached.q, min(1 / groups.network.users_in_reach, 1))
    samples = np.geomspace(straight, 1, _CONVEXITY_SAMPLES)
    convex = cached.curvature_at(c, samples) > 0
    high, not_low = (convex & (samples <= c)).any(axis=0), ~(convex & (samples > c)).any(axis=0)
    return sorted({int(np.flatnonzero(kind)[-1]) + 1 for kind in (high, not_low) if kind.any()}) or [1]


def _climb_in_order(groups: PaperGroups, levels: Floats) -> Peak:
    """A long step can carry a file to its other maximum out of turn. Putting c back in order of rank undoes that."""
    best = _climb_near(groups, levels)
    while not np.allclose(ordered := _descending(groups, best.levels), best.levels, rtol=1e-3, atol=0):
        trial = _climb_near(groups, ordered)
        if trial.value <= best.value + _SAME_VALUE:
            break
        best = trial
    return best


def _descending(groups: PaperGroups, levels: Floats) -> Floats:
    """The levels with the files' c sorted: each group takes the c that falls to its middle file."""
    order = np.argsort(-levels, kind="stable")
    middles = np.cumsum(groups.counts) - groups.counts / 2
    return levels[order[np.searchsorted(np.cumsum(groups.counts[order]), middles)]]


def _climb_near(groups: PaperGroups, c: Floats) -> Peak:
    """The local maximum next to c, which need not sum to M. Files at 0 are free to come in."""
    held = groups.network.cache_size
    uniform = held / groups.counts.sum()
    c = np.clip(c, 1e-9 * uniform, 1 - 1e-9)
    # Scaling the odds keeps every c between 0 and 1.
    odds, low, high = c / (1 - c), -60.0, 60.0
    for _ in range(60):
        middle = (low + high) / 2
        c = odds / (odds + np.exp(-middle))
        low, high = (middle, high) if groups.total(c) < held else (low, middle)
    return Peak(*climb(groups, c + _WARM_BARRIER * (uniform - c), _WARM_BARRIER))


def _ungroup(q: Floats, network: Network, c: Floats) -> Floats:
    """Climb from c with every file on its own, leaving out only a tail that stays uncached."""
    window = 0
    while window < len(q) and c[max(window - 1, 0) :].any():
        window = min(2 * (int(np.flatnonzero(c)[-1]) + 1), len(q))
        levels = _climb_near(PaperGroups(q[:window], np.ones(window), network), c[:window]).levels
        c = np.pad(levels, (0, len(q) - window))
    return settle(c, network.cache_size)
