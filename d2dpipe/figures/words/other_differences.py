"""Find the parameters that differ between a figure's cells although no channel shows them.

Two datasets with different `rc` that are joined along `policy` have `rc` as a coordinate along `policy`. A figure that
named only the policies would credit them with the effect of `rc`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.figures.data.recorded_grid import RecordedGrid, own_arguments_of

if TYPE_CHECKING:
    import xarray as xr


class Differences:
    """What differs along the dimensions of one dataset, besides their own coordinates."""

    def __init__(self, data: xr.Dataset) -> None:
        self._data = data
        self._cases = RecordedGrid.of(data).cases
        self._settings = [*PARAMETERS, *own_arguments_of(data)]
        riders = [name for name in self._settings if name in data.coords and name not in data.dims]
        self._varying = [name for name in riders if _varies(data[name])]

    def beside(self, name: str) -> list[str]:
        """The parameters that change from level to level of this coordinate, and that its labels do not stand for."""
        dimensions = self._data[name].dims
        along = [other for other in self._varying if other != name and self._data[other].dims == dimensions]
        if name in self._cases:
            return [other for other in along if other not in self._cases[name]]
        if self._is_named_by_hand(name):
            return []
        return along

    def across_dimensions(self) -> list[str]:
        """The parameters that vary along several dimensions, so that no level of a legend can name them."""
        return [name for name in self._varying if self._data[name].ndim > 1]

    def _is_named_by_hand(self, name: str) -> bool:
        """Whether the user made this dimension by a join, and gave each of its parts a name."""
        return name not in self._settings and self._data[name].dtype.kind in "OU"


def _varies(values: xr.DataArray) -> bool:
    # As text, NaN is equal to itself.
    return len({str(value) for value in values.to_numpy().ravel()}) > 1
