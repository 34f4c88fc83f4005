"""The search over the caching and the slots together, first on coarse groups of files and then on fine ones."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from d2dpipe.design.caching.budget import settle, top_files
from d2dpipe.design.caching.file_groups import Peak, scan
from d2dpipe.design.choice import Design
from d2dpipe.design.refined_ascent import RefinedGroups, ascend
from d2dpipe.design.refined_caching import group_edges, group_means, grouped, move_jump
from d2dpipe.design.slot_search import best_slots, ladder
from d2dpipe.model.network import Floats
from d2dpipe.model.refined import RefinedModel

_NEGLIGIBLE_REQUEST = 1e-20
_SCAN_RATIO = 3
_COARSE_WIDTH, _FINE_WIDTH = 0.12, 0.003
_COARSE_TOLERANCE, _FINE_TOLERANCE = 1e-6, 1e-9


def search_design(
    q: Floats, model: RefinedModel, papers_c: Floats, free_slots: bool, count_trial: Callable[[], None]
) -> Design:
    """The best local maximum found. `count_trial` is called after each number of slots."""
    requested = q[q > _NEGLIGIBLE_REQUEST]
    if len(requested) <= model.held or not model.has_links:
        return Design(top_files(len(q), model.held), model.network.n_slots)
    found = _polish(requested, model, _roughly_best(requested, model, papers_c, free_slots, count_trial), free_slots)
    return Design(settle(np.pad(found.c, (0, len(q) - len(found.c))), model.held), found.n_slots)


def _roughly_best(
    q: Floats, model: RefinedModel, papers_c: Floats, free_slots: bool, count_trial: Callable[[], None]
) -> Design:
    """Search the slots, with a caching optimised afresh for each number."""
    edges = group_edges(q, model.held, _COARSE_WIDTH)
    coarse, given = grouped(q, edges, model), model.network.n_slots
    first_trials = ladder(given)
    peaks: dict[int, Peak] = {}

    def value(n_slots: int) -> float:
        groups = coarse.with_slots(n_slots)
        if not groups.model.has_links:
            return 0.0
        if n_slots in first_trials:
            starts = [scan(groups, model.held, _SCAN_RATIO, partial(ascend, tolerance=_COARSE_TOLERANCE))]
        else:
            starts = [peaks[min(peaks, key=lambda tried: abs(math.log(tried / n_slots)))].levels]
        if n_slots == given:
            starts.append(group_means(papers_c, edges))
        climbs = (move_jump(groups, start, 2, _COARSE_TOLERANCE) for start in starts)
        peaks[n_slots] = max(climbs, key=lambda peak: peak.value)
        count_trial()
        return peaks[n_slots].value

    if free_slots:
        n_slots = best_slots(value, first_trials, 10 * _COARSE_TOLERANCE)
    else:
        value(n_slots := given)
    return Design(np.repeat(peaks[n_slots].levels, np.diff(edges)), n_slots)


def _polish(q: Floats, model: RefinedModel, rough: Design, free_slots: bool) -> Design:
    """Improve the caching and the slots in turn. The result leaves out a tail of files that stay uncached."""
    cached = int(np.flatnonzero(rough.c)[-1]) + 1
    edges = group_edges(q[: 2 * cached + 8], model.held, _FINE_WIDTH)
    fine, levels, n_slots = grouped(q, edges, model), group_means(rough.c, edges), rough.n_slots
    stride = max(int(np.count_nonzero(levels)) // 16, 1)
    while True:
        levels = move_jump(fine.with_slots(n_slots), levels, stride, _FINE_TOLERANCE).levels
        better = _best_slots_near(fine, levels, n_slots) if free_slots else n_slots
        if better == n_slots:
            return Design(np.repeat(levels, np.diff(edges)), n_slots)
        n_slots, stride = better, 1


def _best_slots_near(groups: RefinedGroups, levels: Floats, n_slots: int) -> int:
    """The best number for this very caching. It is `n_slots` unless another is clearly better."""

    def value(trial: int) -> float:
        changed = groups.with_slots(trial)
        if not changed.model.has_links:
            return 0.0
        return float(changed.values(levels)) + (10 * _FINE_TOLERANCE if trial == n_slots else 0)

    step = n_slots // 16 + 1
    return best_slots(value, [n_slots, max(n_slots - step, 1), n_slots + step], _FINE_TOLERANCE)
