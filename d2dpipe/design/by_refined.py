"""`objective: refined`: the caching and the number of slots with the highest `p_offload_refined`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from d2dpipe.caching.budget import settle, top_files
from d2dpipe.caching.policies import lower_bound, max_hit, most_popular, optimal, popularity, uniform
from d2dpipe.design.choice import Design
from d2dpipe.design.refined_ascent import Groups, Peak
from d2dpipe.design.refined_caching import group_edges, group_means, grouped, move_jump, scan
from d2dpipe.design.slot_search import best_slots, ladder
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.refined import RefinedModel, has_links, refined_offloading_probability

_CLOSED_FORMS = (lower_bound, max_hit, most_popular, popularity, uniform)
_NEGLIGIBLE_REQUEST = 1e-20
_COARSE_WIDTH, _FINE_WIDTH = 0.12, 0.003
_COARSE_TOLERANCE, _FINE_TOLERANCE = 1e-6, 1e-9
_CLOSE_RIVAL = 1e-3


class _Scored(NamedTuple):
    value: float
    design: Design


def best_by_refined(
    q: Floats,
    network: Network,
    noise_ratio: float,
    behaviour: Behaviour,
    *,
    place: Callable[[Network], Floats] | None = None,
    free_slots: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Design:
    """The best design by `p_offload_refined`. It draws no random numbers.

    `network.n_slots` is the paper's best number if `free_slots`, and otherwise the number to keep. Without `place` the
    caching is searched too. With it, the caching is `place(network)`, which is called once for each number tried.
    """

    def score(c: Floats, n_slots: int) -> _Scored:
        value = refined_offloading_probability(q, c, replace(network, n_slots=n_slots), noise_ratio, behaviour)
        return _Scored(value, Design(c, n_slots))

    def follow(policy: Callable[[Network], Floats], n_slots: int) -> _Scored:
        return score(policy(replace(network, n_slots=n_slots)), n_slots)

    def with_best_slots(policy: Callable[[Network], Floats]) -> _Scored:
        tried: dict[int, _Scored] = {}

        def value(n_slots: int) -> float:
            tried[n_slots] = follow(policy, n_slots)
            if progress and place:
                progress(len(tried) / (len(tried) + 4))
            return tried[n_slots].value

        return tried[best_slots(value, ladder(network.n_slots), _COARSE_TOLERANCE)]

    if place:
        return with_best_slots(place).design if free_slots else Design(place(network), network.n_slots)

    papers = score(optimal.place(q, network), network.n_slots)
    found = _search(q, RefinedModel(network, noise_ratio, behaviour, network.cache_size), papers.design.c, free_slots)
    best = _best(papers, score(found.c, found.n_slots))
    # The search proves nothing, so the other policies are tried as well. One of them may be the optimum itself.
    for policy in (partial(module.place, q) for module in _CLOSED_FORMS):
        rival = _best(*(follow(policy, n_slots) for n_slots in dict.fromkeys([network.n_slots, found.n_slots])))
        if free_slots and rival.value > best.value - _CLOSE_RIVAL:
            rival = _best(rival, with_best_slots(policy))
        best = _best(best, rival)
    return best.design


def _best(*candidates: _Scored) -> _Scored:
    return max(candidates, key=lambda candidate: candidate.value)


def _search(q: Floats, model: RefinedModel, papers_c: Floats, free_slots: bool) -> Design:
    """Search the slots and the caching on coarse groups of files, and then improve both on fine ones."""
    network, held = model.network, model.held
    requested = q[q > _NEGLIGIBLE_REQUEST]
    if len(requested) <= held or not has_links(network, model.behaviour):
        return Design(top_files(len(q), held), network.n_slots)

    edges = group_edges(requested, held, _COARSE_WIDTH)
    coarse = grouped(requested, edges, model)
    first_trials = ladder(network.n_slots)
    peaks: dict[int, Peak] = {}

    def coarse_value(n_slots: int) -> float:
        groups = _with_slots(coarse, n_slots)
        if not has_links(groups.model.network, model.behaviour):
            return 0.0
        if n_slots in first_trials:
            starts = [scan(groups, _COARSE_TOLERANCE).levels]
        else:
            starts = [peaks[min(peaks, key=lambda tried: abs(math.log(tried / n_slots)))].levels]
        if n_slots == network.n_slots:
            starts.append(group_means(papers_c, edges))
        peaks[n_slots] = max((move_jump(groups, start, 2, _COARSE_TOLERANCE) for start in starts), key=lambda p: p[0])
        return peaks[n_slots].value

    if free_slots:
        n_slots = best_slots(coarse_value, first_trials, 10 * _COARSE_TOLERANCE)
    else:
        coarse_value(n_slots := network.n_slots)

    c = np.repeat(peaks[n_slots].levels, np.diff(edges))
    cached = int(np.flatnonzero(c)[-1]) + 1
    edges = group_edges(requested[: 2 * cached + 8], held, _FINE_WIDTH)
    fine, levels = grouped(requested, edges, model), group_means(c, edges)
    stride = max(int(np.count_nonzero(levels)) // 16, 1)
    while True:
        levels = move_jump(_with_slots(fine, n_slots), levels, stride, _FINE_TOLERANCE).levels
        better = _best_slots_near(fine, levels, n_slots) if free_slots else n_slots
        if better == n_slots:
            break
        n_slots, stride = better, 1
    c = np.pad(np.repeat(levels, np.diff(edges)), (0, len(q) - edges[-1]))
    return Design(settle(c, held), n_slots)


def _with_slots(groups: Groups, n_slots: int) -> Groups:
    return replace(groups, model=replace(groups.model, network=replace(groups.model.network, n_slots=n_slots)))


def _best_slots_near(groups: Groups, levels: Floats, n_slots: int) -> int:
    """The best number for this very caching. It is `n_slots` unless another is clearly better."""

    def value(trial: int) -> float:
        changed = _with_slots(groups, trial)
        if not has_links(changed.model.network, changed.model.behaviour):
            return 0.0
        return float(changed.values(levels)) + (10 * _FINE_TOLERANCE if trial == n_slots else 0)

    step = n_slots // 16 + 1
    return best_slots(value, [n_slots, max(n_slots - step, 1), n_slots + step], _FINE_TOLERANCE)
