"""The scope of a sweep that has not been computed yet."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from d2dpipe.cell.variables import DECIDING, VARIABLES, holds
from d2dpipe.figures.checks.scope import Mask, Scope, Showable
from d2dpipe.study.grid.points import Sweep


def scope_of_sweep(sweep: Sweep) -> Scope:
    """The sweep's cells, with the variables that the declarations say each will have."""
    dimensions = tuple(sweep.axes)
    coordinates = {name: sweep.array(name) for name in sweep.names}

    cells = np.ones(sweep.shape, bool)
    for rule in sweep.exclude:
        excluded = np.ones(sweep.shape, bool)
        for name, among in rule.items():
            excluded &= _is_among(coordinates[name], among)
        cells &= ~excluded

    @cache
    def known(variable: str) -> Mask:
        if variable not in VARIABLES:  # it is a measure's, which every simulated cell has
            return coordinates["drops"].astype(bool)
        # Only the few parameters that decide are gone through, and not the whole grid.
        points = np.broadcast(*(coordinates[name] for name in DECIDING))
        answers = (holds(variable, dict(zip(DECIDING, point, strict=True))) for point in points)
        return np.fromiter(answers, bool).reshape(points.shape)

    variables = {
        name: Showable(variable.long_name, variable.units, "file" if variable.per_file else None)
        for name, variable in VARIABLES.items()
    }
    for measure in sweep.measures:
        variables[measure.mean.name] = Showable(measure.long_name, measure.units)
        variables[measure.error.name] = Showable(measure.error.long_name, measure.units)
        variables[measure.percentiles.name] = Showable(measure.long_name, measure.units, "percentile")
    return Scope(dimensions, cells, coordinates, sweep.given, variables, known)


def _is_among(values: NDArray[Any], among: tuple[Any, ...]) -> Mask:
    return np.reshape([value in among for value in values.ravel()], values.shape)
