"""Word the doubts about a sweep's measures."""

import math
from collections.abc import Iterator, Mapping, Sequence

from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.measures import Measure, name_of


def measures_without_drops(cells: Sequence[Cell]) -> Iterator[str]:
    if cells[0].measures and not any(cell.simulation for cell in cells):
        names = ", ".join(map(name_of, cells[0].measures))
        yield (
            f"measures are taken in simulated drops, and this sweep has none, so {names} will be NaN; "
            "give drops, such as 1000, or a precision"
        )


def infinite_values_doubts(first_cells: Mapping[Measure, Cell]) -> Iterator[str]:
    """Give one warning for each cause. `first_cells` has each measure that gave an infinite value, and where it did."""
    by_cause: dict[str, list[Measure]] = {}
    for measure in sorted(first_cells, key=lambda measure: measure.name):
        by_cause.setdefault(_likely_cause(measure, first_cells[measure]), []).append(measure)
    for cause, measures in by_cause.items():
        names = ", ".join(measure.mean.name for measure in measures)
        yield (
            f"infinite values leave {names} infinite and without a standard error, as in the cell "
            f"{describe(first_cells[measures[0]].point)}. The percentiles still hold. {cause}"
        )


def _likely_cause(measure: Measure, cell: Cell) -> str:
    if cell.point.noise == -math.inf and cell.point.world == "cell":
        return (
            "With noise: off in the square, a link that is alone in its slot has an infinite SINR and rate; for a "
            "finite mean, set noise or use world: plane"
        )
    if measure.choice == "sinr":
        return "A link that the channel blocks has an SINR of -inf dB"
    return "For a finite mean, leave such values out in your function, as it may divide by a rate of 0"
