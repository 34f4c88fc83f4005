"""`objective: refined`: the caching and the number of slots with the highest `p_offload_refined`."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from d2dpipe.design.caching.policies import lower_bound, max_hit, most_popular, optimal, popularity, uniform
from d2dpipe.design.choice import Design
from d2dpipe.design.effort import SLOTS_TRIED
from d2dpipe.design.refined_joint import search_design
from d2dpipe.design.slot_search import best_slots, ladder
from d2dpipe.model.analysis import hit_probability
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.refined import RefinedModel, refined_offloading_probability

_BLIND_TO_SLOTS = (max_hit, most_popular, popularity, uniform)
_SLOTS_TOLERANCE = 1e-6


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
    found = search_design(q, judge.model, papers.c, judge.free_slots, judge.count_trial)
    by_value = attrgetter("value")
    best = max(judge.score(papers), judge.score(found), judge.follow(partial(lower_bound.place, q)), key=by_value)
    for policy in _BLIND_TO_SLOTS:
        c = policy.place(q, network)
        # No number of slots lifts a caching above its hit probability.
        if hit_probability(q, c, network, judge.model.behaviour.willingness) > best.value:
            best = max(best, judge.keep(c), key=by_value)
    return best
