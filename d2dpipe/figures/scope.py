"""The cells that a figure covers, as far as its checks need them. They come from a sweep or from a dataset."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Scope:
    """Every array has one axis for each dimension, with a length of 1 where it does not vary."""

    dimensions: tuple[str, ...]
    cells: Mask
    """Over the whole grid: the cells that are computed, and that the figure shows."""
    parameters: Mapping[str, NDArray[Any]]
    known: Callable[[str], Mask]
    """Where a variable has a number."""
    per_cell: Mapping[str, str]
    """The unit of each variable that has one number for a cell."""
    per_file: Mapping[str, str]
    """The unit of each variable that has one number for each file of a cell."""

    def within(self, positions: Mapping[str, Sequence[int]]) -> "Scope":
        return replace(self, cells=self.cells & box(self.dimensions, self.cells.shape, positions))

    def count(self, *variables: str) -> int:
        """How many of the cells have a number for all of these variables."""
        cells = self.cells
        for variable in variables:
            cells = cells & self.known(variable)
        return int(np.sum(cells))

    def values(self, parameter: str) -> list[Any]:
        """The distinct values that a parameter takes in the cells."""
        if parameter not in self.parameters:
            return []
        return list(dict.fromkeys(np.broadcast_to(self.parameters[parameter], self.cells.shape)[self.cells].tolist()))

    def points(self) -> Iterator[dict[str, Any]]:
        """The parameters of each cell."""
        arrays = {name: np.broadcast_to(values, self.cells.shape) for name, values in self.parameters.items()}
        for index in np.argwhere(self.cells):
            yield {name: values.item(*index) for name, values in arrays.items()}


def box(dimensions: Sequence[str], shape: Sequence[int], positions: Mapping[str, Sequence[int]]) -> Mask:
    """The cells of a grid that lie at these positions. A dimension that is not named is taken whole."""
    inside = np.zeros(shape, bool)
    inside[np.ix_(*(positions.get(name, range(size)) for name, size in zip(dimensions, shape, strict=True)))] = True
    return inside
