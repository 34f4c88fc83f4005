"""A primal-dual interior-point solver, which climbs from a given caching to a local maximum."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.design.caching.newton import Step, newton_step
from d2dpipe.design.caching.paper_groups import Expansion, PaperGroups
from d2dpipe.model.network import Floats

_FINAL_BARRIER = 1e-13
_TO_BOUNDARY = 0.99
_MAX_ITERATIONS = 400
_MAX_HALVINGS = 25
_SMALLEST_PRICE = 1e-40


@dataclass(frozen=True)
class _Iterate:
    gaps: Floats
    """The rows c and 1 − c. The second is kept for itself, as it gets far smaller than the last digit of c."""
    expansion: Expansion
    log_gaps: float


def climb(groups: PaperGroups, start: Floats, barrier: float) -> tuple[Floats, float]:
    """A local maximum and its value, from a start with 0 < c < 1 and Σc = M.

    `barrier` is the first weight of Σ ln(c(1 − c)), relative to what an average file's cache space is worth. The
    smaller it is, the more the start matters. Files that end at a bound are put exactly on it, which moves Σc slightly.
    """
    n_files = float(groups.counts.sum())
    mean_c = groups.network.cache_size / n_files
    point = _iterate(groups, np.array([start, 1 - start]))
    price = max(groups.total(start * np.abs(point.expansion.gradient)) / (mean_c * n_files), _SMALLEST_PRICE)
    weight = barrier * price * mean_c
    duals = weight / point.gaps
    for _ in range(_MAX_ITERATIONS):
        inverse = 1 / point.gaps
        gradient = point.expansion.gradient + weight * (inverse[0] - inverse[1])
        step = newton_step(groups, point.expansion, gradient, (duals * inverse).sum(axis=0))
        price = max(abs(step.cache_price), _SMALLEST_PRICE)
        moved = _line_search(groups, point, step, weight)
        if moved:
            duals = np.maximum((weight - duals * (moved.gaps - point.gaps)) * inverse, (1 - _TO_BOUNDARY) * duals)
            point = moved
        if not moved or step.slope <= weight * n_files:
            relative = weight / (price * mean_c)
            if relative <= 2 * _FINAL_BARRIER:
                break
            weight *= max(min(0.1, relative**0.4), _FINAL_BARRIER / relative)
    empty, full = point.gaps * price < duals * mean_c
    return np.where(empty, 0, np.where(full, 1, np.minimum(point.gaps[0], 1))), point.expansion.value


def _iterate(groups: PaperGroups, gaps: Floats) -> _Iterate:
    return _Iterate(gaps, groups.expand(np.minimum(gaps[0], 1)), groups.total(np.log(gaps[0] * gaps[1])))


def _line_search(groups: PaperGroups, point: _Iterate, step: Step, weight: float) -> _Iterate | None:
    """The first of ever shorter steps that raises the barrier function, if any does."""
    lowest, highest = -_TO_BOUNDARY * point.gaps[0], _TO_BOUNDARY * point.gaps[1]
    for halvings in range(_MAX_HALVINGS):
        # Each file stops short of its own bound: with one step length for all, files would leave one an iteration.
        move = np.minimum(np.maximum(step.direction / 2**halvings, lowest), highest)
        gains, losses = np.maximum(move, 0), np.minimum(move, 0)
        gained, lost = groups.total(gains), -groups.total(losses)
        balanced = min(gained, lost)
        if balanced == 0:
            return None
        move = gains * (balanced / gained) + losses * (balanced / lost)
        trial = _iterate(groups, point.gaps + np.array([move, -move]))
        rise = trial.expansion.value - point.expansion.value + weight * (trial.log_gaps - point.log_gaps)
        if rise >= -point.expansion.rounding:
            return trial
    return None
