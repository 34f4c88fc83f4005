"""The cells that a figure covers, as far as its checks need them. They come from a sweep or from a dataset."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from d2dpipe.study.datasets.variables import is_in_decibels

Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = Mapping[str, Sequence[int]]
"""The indices that are picked along each dimension that is narrowed."""


@dataclass(frozen=True)
class Showable:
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
    """The coordinates that a channel may name."""
    variables: Mapping[str, Showable]
    known: Callable[[str], Mask]
    """For a variable, which cells have a number."""

    def within(self, positions: Positions) -> "Scope":
        """The same grid, of which only the cells at these positions are shown."""
        return replace(self, cells=self.cells & box(self.dimensions, self.cells.shape, positions))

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


def box(dimensions: Sequence[str], shape: Sequence[int], positions: Positions) -> Mask:
    """The cells of a grid that lie at these positions. A dimension that is not named is taken whole."""
    indices = [positions.get(name, range(size)) for name, size in zip(dimensions, shape, strict=True)]
    inside = np.zeros(shape, bool)
    inside[np.ix_(*indices)] = True
    return inside
