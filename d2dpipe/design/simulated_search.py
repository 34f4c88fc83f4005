"""`objective: simulation`: the caching and the number of slots that offload most in simulation.

The paper's design and the refined one are the starts. A coarse scan and a climb find the best of a family of cachings,
and the best slots for the better start. All of these then meet in a final, which the paper's design wins unless
another is clearly better. docs/design.md describes the search for its users.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import boxcox

from d2dpipe.design.constraint import holds_every_request, settle, top_files
from d2dpipe.design.effort import FINAL_HEATS, Effort, effort_for
from d2dpipe.design.interfaces import Design
from d2dpipe.design.policies import optimal
from d2dpipe.design.refined_search import best_by_refined
from d2dpipe.design.response_surface import Knob, climb
from d2dpipe.design.trials import Trials, winner
from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.checks import check_size
from d2dpipe.simulation.scenario import Scenario

_SLOTS = Knob(1, 10**12, radius=0.55, counts=True)
_EXPONENT = Knob(-0.5, 3, radius=0.4)
_EVEN_SHARE = Knob(0, 1, radius=0.25)
_FILES_RADIUS = 0.7
_FIRST_SHAPE = (0.5, 0.25)
_FILES_STEP, _SLOTS_STEP = 3, 2.5
_MOST_SETBACKS = 3

_LEAST_EVEN_SHARE = 1e-6


def best_by_simulation(
    q: Floats,
    scenario: Scenario,
    seed: int,
    *,
    place: Callable[[Network], Floats] | None = None,
    free_slots: bool = True,
    n_jobs: int = 1,
    progress: Callable[[float], None] | None = None,
) -> Design:
    """The best design found, which is no proven optimum. It depends on `seed`, and not on `n_jobs`.

    `scenario.network.n_slots` is the paper's best number if `free_slots`, and otherwise the number to keep. Without
    `place` the caching is searched too. With it, the caching is `place(network)`, which is called once for each number
    tried. `progress` is given the fraction that is done.
    """
    network = scenario.network
    check_size(scenario)

    @cache
    def placed(trial: Network) -> Floats:
        return place(trial) if place else optimal.place(q, trial)

    papers = Design(placed(network), network.n_slots)
    nothing_to_choose = not free_slots if place else holds_every_request(q, network.cache_size)
    if nothing_to_choose:
        return papers

    effort = effort_for(scenario)
    _, typical_drops = effort.typical(free_caching=not place, free_slots=free_slots)
    trials = Trials(q, scenario, seed, n_jobs, _counter(progress, typical_drops))
    refined = best_by_refined(
        q, network, scenario.noise_ratio, scenario.behaviour, place=placed if place else None, free_slots=free_slots
    )
    finalists = [papers, refined]
    for design in finalists:
        trials.admit(design)
    start = finalists[trials.values(finalists, trials.fresh_drops(effort.scan)).argmax()]

    def caching_for(n_slots: int) -> Floats:
        return placed(replace(network, n_slots=n_slots)) if place else start.c

    if free_slots:
        finalists.append(_with_best_slots(trials, effort, caching_for, start.n_slots))
    if not place:
        finalists.append(_best_of_family(trials, effort, q, network.cache_size, start, free_slots))
        finalists.append(Design(top_files(len(q), network.cache_size), network.n_slots))
    best = winner(finalists, lambda designs: trials.values(designs, trials.fresh_drops(effort.heat)), FINAL_HEATS)
    if progress:
        progress(1.0)
    return best


def _counter(progress: Callable[[float], None] | None, typical_drops: int) -> Callable[[int], None]:
    done = 0

    def count(drops: int) -> None:
        nonlocal done
        done += drops
        if progress:
            progress(min(done / typical_drops, 0.99))

    return count


def _with_best_slots(trials: Trials, effort: Effort, caching_for: Callable[[int], Floats], n_slots: int) -> Design:
    def design(n_slots: float) -> Design:
        return Design(caching_for(int(n_slots)), int(n_slots))

    drops = trials.fresh_drops(effort.scan)
    _, n_slots = _walk(lambda trial: trials.value(design(trial), drops), n_slots)
    return _climb(trials, design, [_SLOTS], [n_slots], effort.slot_climb)


def _best_of_family(
    trials: Trials, effort: Effort, q: Floats, cache_size: int, start: Design, free_slots: bool
) -> Design:
    """The value has several peaks in the number of files that are cached, so that is scanned before the climb."""

    def design(extra_files: float, exponent: float, even_share: float, n_slots: float = start.n_slots) -> Design:
        return Design(shaped_caching(q, cache_size, cache_size + int(extra_files), exponent, even_share), int(n_slots))

    def scanned(extra_files: int, n_slots: int) -> tuple[float, int]:
        def value(trial: int) -> float:
            return trials.value(design(extra_files, *_FIRST_SHAPE, trial), drops)

        return _walk(value, n_slots) if free_slots else (value(n_slots), n_slots)

    most_extra = int(np.count_nonzero(q)) - cache_size
    drops = trials.fresh_drops(effort.scan)
    best, best_value = (1, start.n_slots), -math.inf
    extra_files = setbacks = 0
    while extra_files < most_extra and setbacks < _MOST_SETBACKS:
        extra_files = min(max(_FILES_STEP * extra_files, 1), most_extra)
        value, n_slots = scanned(extra_files, best[1])
        if value > best_value:
            best, best_value, setbacks = (extra_files, n_slots), value, 0
        elif cache_size + extra_files > np.count_nonzero(start.c):
            setbacks += 1
    knobs = [Knob(1, most_extra, _FILES_RADIUS, counts=True), _EXPONENT, _EVEN_SHARE, *[_SLOTS] * free_slots]
    return _climb(trials, design, knobs, [best[0], *_FIRST_SHAPE, best[1]][: len(knobs)], effort.shape_climb)


def _walk(value: Callable[[int], float], n_slots: int) -> tuple[float, int]:
    """Change the slots in large steps for as long as that gains. Returns the last value and its slots."""
    best, start = value(n_slots), n_slots
    for ratio in (_SLOTS_STEP, 1 / _SLOTS_STEP):
        while (trial := int(min(max(round(n_slots * ratio), 1), _SLOTS.highest))) != n_slots:
            found = value(trial)
            # With too many slots no link carries the rate, and the value is flat. Only fewer slots lead off that plain.
            if found < best or (found == best and ratio > 1):
                break
            best, n_slots = found, trial
        if n_slots != start:
            break
    return best, n_slots


def _climb(
    trials: Trials, design: Callable[..., Design], knobs: list[Knob], start: list[float], efforts: tuple[int, ...]
) -> Design:
    def measure(points: Floats, n_drops: int) -> Floats:
        return trials.values((design(*point) for point in points), trials.fresh_drops(n_drops))

    return design(*climb(measure, knobs, start, efforts))


def shaped_caching(q: Floats, cache_size: int, n_cached: int, exponent: float, even_share: float) -> Floats:
    """A caching of the first K = `n_cached` files, all of which must be requested. K exceeds `cache_size`.

    `even_share` of the cache is spread evenly over them. The rest follows q_i^p − q_K^p with p = `exponent`, whose
    limit for p → 0 is ln(q_i/q_K). The even part gives c the jump at rank K that wins at high rates, and lets K count
    where the files are equally popular.
    """
    # Taken relative to the first file, no power overflows unless the exponent is negative, and then it is small.
    slope = boxcox(q[:n_cached] / q[0], exponent)
    slope = np.maximum(slope - slope[-1], 0)
    even_share = max(even_share, _LEAST_EVEN_SHARE)
    weights = even_share / n_cached + (1 - even_share) * slope / (slope.sum() or 1)
    return np.pad(_fill_in_proportion(weights, cache_size), (0, len(q) - n_cached))


def _fill_in_proportion(weights: Floats, cache_size: int) -> Floats:
    """min(λ·weights, 1), with the λ that fills the cache. The weights are positive, and do not rise."""
    # λ for each number of files that everyone may hold. The right number is the first that leaves the next below 1.
    scales = np.arange(cache_size, 0, -1) / np.cumsum(weights[::-1])[::-1][:cache_size]
    scale = scales[np.argmax(scales * weights[:cache_size] <= 1)]
    return settle(np.minimum(scale * weights, 1), cache_size)
