"""Choose among the few designs that a search by simulation ends with."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from d2dpipe.design.choice import Design
from d2dpipe.model.network import Floats

_LEAST_HEATS = 4
# In standard errors of the difference between two designs.
_CLEARLY_BETTER, _HOPELESS = 2, 5


def winner(designs: Sequence[Design], heat: Callable[[list[Design]], Floats], most_heats: int) -> Design:
    """The best of those that are clearly better than the first design, or else the first.

    `heat(designs)` simulates them side by side on fresh drops, and gives −inf for one that it cannot simulate.
    """
    distinct: dict[tuple[int, bytes], Design] = {}
    for design in designs:
        distinct.setdefault((design.n_slots, design.c.tobytes()), design)
    running = list(distinct.values())
    heats = np.empty((0, len(running)))
    while len(running) > 1 and len(heats) < most_heats:
        heats = np.vstack([heats, heat(running)])
        staying = np.isfinite(heats[-1])
        if not staying.any():
            return designs[0]
        if len(heats) >= _LEAST_HEATS:
            leader = heats[:, [heats.sum(axis=0).argmax()]]
            staying = ~_above_zero(leader - heats, _HOPELESS)
        running, heats = [design for design, stays in zip(running, staying, strict=True) if stays], heats[:, staying]
    totals = heats.sum(axis=0)
    if len(running) > 1 and running[0] is designs[0]:
        totals[1:][~_above_zero(heats[:, 1:] - heats[:, :1], _CLEARLY_BETTER)] = -math.inf
    return running[totals.argmax()]


def _above_zero(leads: Floats, standard_errors: float) -> np.ndarray:
    """For each column of leads in the heats, whether their mean is so many standard errors above 0."""
    return leads.mean(axis=0) > standard_errors * leads.std(axis=0, ddof=1) / math.sqrt(len(leads))
