"""The best whole number of slots, from few trials of a function that may be slow."""

import math
from collections.abc import Callable

import numpy as np

SLOTS_TRIED = 14
"""How many numbers of slots the refined search typically tries."""

_MOST_SLOTS = 10**12
_LADDER_RATIO = 3
_MOST_RUNGS_BELOW = 7
_RUNGS_ABOVE = (3, 12)
_ROUNDING = 1e-13


def ladder(papers_slots: int) -> list[int]:
    """Numbers of slots that span all that may be best, starting with the paper's.

    Noise favours fewer slots than the paper's number, and half duplex favours more.
    """
    rungs = min(math.ceil(math.log(papers_slots, _LADDER_RATIO)), _MOST_RUNGS_BELOW)
    below = [round(n_slots) for n_slots in np.geomspace(papers_slots, 1, rungs + 1)[1:]]
    above = [min(papers_slots * times, max(papers_slots, _MOST_SLOTS)) for times in _RUNGS_ABOVE]
    return list(dict.fromkeys([papers_slots, *below, *above]))


def best_slots(value: Callable[[int], float], first_trials: list[int], tolerance: float) -> int:
    """The number with the highest value. Of equals, it is the one that was tried first.

    Each peak among the first trials is narrowed down until it cannot beat the best by more than `tolerance`. No number
    is tried twice.
    """
    tried = {n_slots: value(n_slots) for n_slots in first_trials}
    while True:
        highest = max(tried.values())
        prospect, n_slots = max(_prospects(tried), default=(-math.inf, 0))
        if prospect <= highest + tolerance:
            return next(n_slots for n_slots in tried if tried[n_slots] >= highest - _ROUNDING)
        tried[n_slots] = value(n_slots)


def _prospects(tried: dict[int, float]) -> list[tuple[float, int]]:
    """For each peak, how high it may be if it is concave in ln n, and the number to try next."""
    numbers = sorted(tried)
    prospects = []
    for fewer, peak, more in zip([1, *numbers[:-1]], numbers, [*numbers[1:], numbers[-1]], strict=True):
        rise, fall = tried[peak] - tried.get(fewer, tried[peak]), tried[peak] - tried[more]
        if min(rise, fall) < 0:
            continue
        left, right = math.log(peak / fewer), math.log(more / peak)
        if peak == more:
            if peak < _MOST_SLOTS:
                prospects.append((tried[peak] + rise, min(peak * _LADDER_RATIO, _MOST_SLOTS)))
        elif peak == fewer:
            if more > 2:
                prospects.append((tried[peak] + fall, max(2, math.isqrt(more))))
        elif rise + fall > 0:
            # The top of the parabola through the three points, as a distance from the peak in ln n.
            top = (rise * right**2 - fall * left**2) / (2 * (rise * right + fall * left))
            if more > peak + 1:
                step = max(top, right / 8)
                prospects.append((tried[peak] + rise * right / left, max(peak + 1, round(peak * math.exp(step)))))
            if fewer < peak - 1:
                step = min(top, -left / 8)
                prospects.append((tried[peak] + fall * left / right, min(peak - 1, round(peak * math.exp(step)))))
    return prospects
