"""Climb a function that is known only through noisy measurements, by fitting quadratics to it.

Each iteration measures a box around the best point so far, and moves to the top of the fitted quadratic within that
box. The fit pools all the measurements, so each can be much noisier than the differences that matter. Comparing points
two at a time, as Nelder-Mead does, would need every one of them to be precise.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from d2dpipe.model.network import Floats

_LEVELS = 11
_SHRINKAGE = 0.75
_FADING = 3


@dataclass(frozen=True)
class Knob:
    """One of the numbers that are searched."""

    lowest: float
    highest: float
    radius: float
    """Half the width of the first box."""
    counts: bool = False
    """Whether it is a whole number from 1. It is then searched on a logarithmic scale, which `radius` is in."""

    def levels(self, centre: float, radius: float) -> Floats:
        """The values that it may take in the box around `centre`, in rising order."""
        steps = np.linspace(-radius, radius, _LEVELS)
        if self.counts:
            values = np.append(np.round(centre * np.exp(steps)), [centre - 1, centre + 1])
        else:
            values = centre + steps
        return np.unique(np.clip(values, self.lowest, self.highest))

    def scaled(self, values: Floats, levels: Floats) -> Floats:
        """From −1 at the first of `levels` to 1 at the last."""
        position, ends = (np.log(x) if self.counts else x for x in (values, levels[[0, -1]]))
        return (2 * position - ends.sum()) / (ends[1] - ends[0] or math.inf)


class _Iteration(NamedTuple):
    points: Floats
    values: Floats
    effort: int


def climb(
    measure: Callable[[Floats, int], Floats], knobs: Sequence[Knob], start: Sequence[float], efforts: Sequence[int]
) -> Floats:
    """The best point after an iteration for each of `efforts`.

    `measure(points, effort)` gives a value for each row, or NaN for a point that cannot be measured.
    """
    centre, radii = np.array(start, float), np.array([knob.radius for knob in knobs])
    iterations = []
    for effort in efforts:
        box = [knob.levels(at, radius) for knob, at, radius in zip(knobs, centre, radii, strict=True)]
        points = _corners_and_faces(knobs, box)
        values = measure(points, effort)
        if not (known := np.isfinite(values)).any():
            break
        iterations.append(_Iteration(points[known], values[known], effort))
        fitted = _fit(iterations, knobs, box)
        lattice = np.stack(np.meshgrid(*box, indexing="ij"), axis=-1).reshape(-1, len(knobs))
        centre = lattice[(_terms(lattice, knobs, box) * fitted).sum(axis=1).argmax()]
        for index, (knob, levels) in enumerate(zip(knobs, box, strict=True)):
            # A top at the box's edge may lie beyond it, so the next box must reach as far.
            if centre[index] not in {levels[0], levels[-1]} - {knob.lowest, knob.highest}:
                radii[index] *= _SHRINKAGE
    return centre


def _fit(iterations: Sequence[_Iteration], knobs: Sequence[Knob], box: Sequence[Floats]) -> Floats:
    """Weighted least squares over all iterations. A point counts for less the farther it lies outside the box."""
    rows = []
    for points, values, effort in iterations:
        terms = _terms(points, knobs, box)
        weights = effort / np.abs(terms).max(axis=1) ** _FADING
        # The measurements of an iteration share part of their noise, so only the differences between them are used.
        row = np.column_stack([terms, values])
        rows.append((row - np.average(row, axis=0, weights=weights)) * np.sqrt(weights)[:, None])
    table = np.vstack(rows)
    return np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=1e-9)[0]


def _corners_and_faces(knobs: Sequence[Knob], box: Sequence[Floats]) -> Floats:
    """The box's corners, its middle and the middles of its faces: 25 points for four knobs, and 3 for one."""
    middle = [levels[np.abs(knob.scaled(levels, levels)).argmin()] for knob, levels in zip(knobs, box, strict=True)]
    ends = [levels[[0, -1]] for levels in box]
    faces = [(*middle[:index], end, *middle[index + 1 :]) for index in range(len(box)) for end in ends[index]]
    return np.unique(np.array([middle, *faces, *product(*ends)]), axis=0)


def _terms(points: Floats, knobs: Sequence[Knob], box: Sequence[Floats]) -> Floats:
    """For each point, 1, its scaled coordinates and their products."""
    scaled = (knob.scaled(column, levels) for knob, column, levels in zip(knobs, points.T, box, strict=True))
    factors = [np.ones(len(points)), *scaled]
    return np.column_stack([one * other for one, other in combinations_with_replacement(factors, 2)])
