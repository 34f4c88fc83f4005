"""The cells that a figure covers, as far as its checks need them.

They come from a sweep that has not been computed yet, or from a dataset, which a user may have selected from, joined
with others or added to.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from d2dpipe.cell.variables import DECIDING, VARIABLES, holds
from d2dpipe.figures.dataset import WITHIN_A_CELL, cell_dimensions
from d2dpipe.simulation.statistics.summary import PERCENTS
from d2dpipe.study.datasets.layout import PERCENTILE
from d2dpipe.study.datasets.variables import is_in_decibels
from d2dpipe.support.messages import BadValue, KeyPath, unknown

if TYPE_CHECKING:
    import xarray as xr

    from d2dpipe.study.grid.points import Sweep

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = Mapping[str, Sequence[int]]
"""The indices that are picked along each dimension that is narrowed."""


@dataclass(frozen=True)
class ScopeVariable:
    """A variable that a figure could show."""

    long_name: str
    units: str
    """It is empty if the unit is not known."""
    along: str | None = None
    """The dimension, such as `file`, along which it runs within a cell."""


@dataclass(frozen=True)
class Scope:
    """A grid of cells. Every array has one axis for each dimension, with a length of 1 where it does not vary."""

    dimensions: tuple[str, ...]
    cells: Mask
    """Over the whole grid, whether a cell is computed and the figure shows it."""
    coordinates: Mapping[str, NDArray[Any]]
    """The values of each dimension, parameter and own argument."""
    given: frozenset[str]
    """The coordinates that a semantic may name."""
    variables: Mapping[str, ScopeVariable]
    known: Callable[[str], Mask]
    """For a variable, which cells have a number."""
    percents: tuple[int, ...] = ()
    """The values along the dimension `percentile`, if there is one."""

    def at_one_percentile(self) -> Scope:
        """The same cells, in which a measure's percentiles have become one number."""
        variables = {
            name: replace(variable, along=None) if variable.along == PERCENTILE else variable
            for name, variable in self.variables.items()
        }
        return replace(self, variables=variables, percents=())

    def within(self, indices: Indices) -> Scope:
        """The same grid, of which only the cells at these indices are shown."""
        return replace(self, cells=self.cells & _box(self.dimensions, self.cells.shape, indices))

    def count(self, *variables: str) -> int:
        """How many of the cells have a number for all of these variables."""
        cells = self.cells
        for variable in variables:
            cells = cells & self.known(variable)
        return int(np.sum(cells))

    def share_decibels(self, *variables: str) -> bool:
        """Whether the axis that these variables share is in decibels."""
        return any(is_in_decibels(str(self.variables[name].units)) for name in variables)

    def levels(self, name: str) -> list[Any]:
        """All values of a coordinate in their order, whether or not their cells are shown."""
        return list(self.coordinates[name].ravel().tolist()) if name in self.coordinates else []

    def values(self, name: str) -> list[Any]:
        """The distinct values that a coordinate takes in the cells that are shown."""
        if name not in self.coordinates:
            return []
        values = self.coordinates[name]
        constant_along = tuple(axis for axis, length in enumerate(values.shape) if length == 1)
        is_shown = self.cells.any(axis=constant_along, keepdims=True)
        return list(dict.fromkeys(values[is_shown].tolist()))

    def dimensions_of(self, name: str) -> list[str]:
        """The dimensions along which a coordinate runs. A parameter that cases set runs along theirs."""
        if name in self.dimensions:
            return [name]
        lengths = zip(self.dimensions, self.coordinates[name].shape, strict=True)
        return [dimension for dimension, length in lengths if length > 1]

    def points(self) -> Iterator[dict[str, Any]]:
        """The coordinates of each cell that is shown."""
        arrays = {name: np.broadcast_to(values, self.cells.shape) for name, values in self.coordinates.items()}
        for index in np.argwhere(self.cells):
            yield {name: values.item(*index) for name, values in arrays.items()}


class UnknownParameter(BadValue):
    """A figure names a parameter that its sweep lacks. That is a fault, unless `--config` has taken it away."""

    def __init__(self, key: KeyPath, name: str, scope: Scope) -> None:
        super().__init__(key, unknown("parameter of this sweep", name, sorted(scope.given) or ["none"]))
        self.name = name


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
        name: ScopeVariable(variable.long_name, variable.units, "file" if variable.per_file else None)
        for name, variable in VARIABLES.items()
    }
    for measure in sweep.measures:
        variables[measure.mean.name] = ScopeVariable(measure.long_name, measure.units)
        variables[measure.error.name] = ScopeVariable(measure.error.long_name, measure.units)
        variables[measure.percentiles.name] = ScopeVariable(measure.long_name, measure.units, PERCENTILE)
        errors = measure.percentile_errors
        if errors.name not in coordinates:
            variables[errors.name] = ScopeVariable(errors.long_name, errors.units, PERCENTILE)
    percents = tuple(PERCENTS.tolist()) if sweep.measures else ()
    return Scope(dimensions, cells, coordinates, sweep.given, variables, known, percents)


def scope_of_dataset(data: xr.Dataset) -> Scope:
    """The cells of a dataset that have a number, and the variables that each has."""
    dimensions = cell_dimensions(data)
    variables = {}
    for name in data.data_vars:
        values = data.variables[name]
        along = next((dimension for dimension in WITHIN_A_CELL if dimension in values.dims), None)
        variables[str(name)] = ScopeVariable(values.attrs["long_name"], values.attrs["units"], along)

    nowhere = np.zeros([data.sizes[name] for name in dimensions], bool)

    def known(variable: str) -> Mask:
        if variable not in variables:
            return nowhere
        values = data.variables[variable].transpose(*dimensions, ...).to_numpy()
        within_a_cell = tuple(range(len(dimensions), values.ndim))
        return np.asarray(~np.isnan(values).all(axis=within_a_cell))

    # A variable along `file` may be large, so it tells which cells there are only if no other does.
    telling = [name for name, variable in variables.items() if variable.along is None] or list(variables)
    cells = np.logical_or.reduce([known(name) for name in telling])

    given = frozenset(str(name) for name, values in data.coords.items() if set(values.dims) <= set(dimensions))
    names = [*given, "n_slots"] if "n_slots" in data else given
    coordinates = {name: _on_grid(data, name, dimensions) for name in names}
    percents = tuple(data[PERCENTILE].to_numpy().tolist()) if PERCENTILE in data.dims else ()
    return Scope(dimensions, np.asarray(cells), coordinates, given, variables, known, percents)


def _box(dimensions: Sequence[str], shape: Sequence[int], indices: Indices) -> Mask:
    """The cells of a grid that lie at these indices. A dimension that is not named is taken whole."""
    ranges = [indices.get(name, range(size)) for name, size in zip(dimensions, shape, strict=True)]
    inside = np.zeros(shape, bool)
    inside[np.ix_(*ranges)] = True
    return inside


def _is_among(values: NDArray[Any], among: tuple[Any, ...]) -> Mask:
    return np.reshape([value in among for value in values.ravel()], values.shape)


def _on_grid(data: xr.Dataset, name: str, dimensions: tuple[str, ...]) -> NDArray[Any]:
    """The values as Python objects, with an axis for each dimension."""
    values = data.variables[name].to_base_variable().set_dims(dimensions).to_numpy().astype(object)
    if name == "slots":
        # Slots are stored as text once one of them is `optimal`.
        for index, value in np.ndenumerate(values):
            with suppress(ValueError):
                values[index] = int(value)
    return values
