"""Pair each analysis that a figure shows with the simulation of the same quantity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from d2dpipe.figures.words.meanings import is_estimate, simulation_of

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Pair:
    """The variable that a series draws as a line, and the one that it draws as points. It may lack either."""

    line: str | None
    points: str | None


def pairs_of(data: xr.Dataset, variables: Sequence[str]) -> dict[str, Pair]:
    """The pairs that have a number to show, each under the name of its line, or else of its points.

    Analyses of one quantity share their simulation, so only the first has it. A simulated variable stands by itself
    only if none of its analyses is shown.
    """

    def has_numbers(name: str | None) -> bool:
        return name in data and bool(data[name].notnull().any())

    lines = [name for name in variables if has_numbers(name) and not is_estimate(data, name)]
    others = [name for name in variables if name not in lines]
    pairs: dict[str, Pair] = {}
    for name in [*lines, *others]:
        points = name if is_estimate(data, name) else simulation_of(name)
        if not has_numbers(points) or any(pair.points == points for pair in pairs.values()):
            points = None
        if name in lines:
            pairs[name] = Pair(name, points)
        elif points:
            pairs[points] = Pair(None, points)
    return pairs or {variables[0]: Pair(variables[0], None)}
