"""`objective: refined`: the caching and the number of slots with the highest `p_offload_refined`.

The two are searched together, first on coarse groups of files and then on fine ones. A cell with a fixed policy has
only its slots searched.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from d2dpipe.design.constraint import settle, top_files
from d2dpipe.design.file_groups import Peak, scan
from d2dpipe.design.interfaces import Design
from d2dpipe.design.policies import lower_bound, max_hit, most_popular, optimal, popularity, uniform
from d2dpipe.design.refined_caching import RefinedGroups, ascend, group_edges, group_means, grouped, move_jump
from d2dpipe.design.slot_search import SLOTS_TRIED, best_slots, ladder
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.offloading import hit_probability
from d2dpipe.model.refined_offloading import RefinedModel, refined_offloading_probability

_BLIND_TO_SLOTS = (max_hit, most_popular, popularity, uniform)
"""Their cachings compete with the search. That of `max_hit` is the one for users who are all willing."""
_SLOTS_TOLERANCE = 1e-6

_NEGLIGIBLE_REQUEST = 1e-20
_SCAN_RATIO = 3
_COARSE_WIDTH, _FINE_WIDTH = 0.12, 0.003
_COARSE_TOLERANCE, _FINE_TOLERANCE = 1e-6, 1e-9


class _Scored(NamedTuple):
    value: float
    design: Design


@dataclass(frozen=True)
class _Judge:
    """Scores the designs for one cell."""

    q: Floats
    model: RefinedModel
    free_slots: bool
    count_trial: Callable[[], None]

    def score(self, design: Design) -> _Scored:
        model = self.model.with_slots(design.n_slots)
        value = refined_offloading_probability(self.q, design.c, model.network, model.noise_ratio, model.behaviour)
        return _Scored(value, design)

    def follow(self, place: Callable[[Network], Floats]) -> _Scored:
        """A policy at its best number of slots, or at the given number if that is not free."""
        network = self.model.network
        tried: dict[int, _Scored] = {}

        def value(n_slots: int) -> float:
            tried[n_slots] = self.score(Design(place(replace(network, n_slots=n_slots)), n_slots))
            self.count_trial()
            return tried[n_slots].value

        if self.free_slots:
            return tried[best_slots(value, ladder(network.n_slots), _SLOTS_TOLERANCE)]
        value(network.n_slots)
        return tried[network.n_slots]

    def keep(self, c: Floats) -> _Scored:
        """The same for a caching that does not depend on the slots."""
        return self.follow(lambda _network: c)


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
    `progress` is told a rough fraction of the work done, which never falls and ends at 1.
    """
    report = progress or (lambda _fraction: None)
    searches = 1 if place else 2 + len(_BLIND_TO_SLOTS)
    expected, trials = searches * (SLOTS_TRIED if free_slots else 1), itertools.count(1)
    model = RefinedModel(network, noise_ratio, behaviour, held=min(network.cache_size, len(q)))
    judge = _Judge(q, model, free_slots, lambda: report(min(next(trials) / expected, 0.99)))
    best = judge.follow(place) if place else _best_of_all(judge)
    report(1.0)
    return best.design


def _best_of_all(judge: _Judge) -> _Scored:
    """The search proves nothing, so the paper's design and the closed-form policies compete with what it finds."""
    q, network = judge.q, judge.model.network
    papers = Design(optimal.place(q, network), network.n_slots)
    found = _search_design(q, judge.model, papers.c, judge.free_slots, judge.count_trial)
    by_value = attrgetter("value")
    best = max(judge.score(papers), judge.score(found), judge.follow(partial(lower_bound.place, q)), key=by_value)
    for policy in _BLIND_TO_SLOTS:
        c = policy.place(q, network)
        # No number of slots lifts a caching above its hit probability.
        if hit_probability(q, c, network, judge.model.behaviour.willingness) > best.value:
            best = max(best, judge.keep(c), key=by_value)
    return best


def _search_design(
    q: Floats, model: RefinedModel, papers_c: Floats, free_slots: bool, count_trial: Callable[[], None]
) -> Design:
    """The best local maximum found. `count_trial` is called after each number of slots."""
    requested = q[q > _NEGLIGIBLE_REQUEST]
    if len(requested) <= model.held or not model.has_links:
        return Design(top_files(len(q), model.held), model.network.n_slots)
    rough = _roughly_best(requested, model, papers_c, free_slots, count_trial)
    found = _polish(requested, model, rough, free_slots)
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
