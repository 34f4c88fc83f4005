"""Take a dataset apart along the coordinates that a figure's channels show. Each value of one is a level."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    import xarray as xr

WITHIN_A_CELL = ("file", "percentile", "block")
"""The dimensions along which one cell has several numbers."""


def cell_dimensions(data: xr.Dataset) -> tuple[str, ...]:
    """The dimensions that tell one cell from another."""
    return tuple(str(name) for name in data.dims if name not in WITHIN_A_CELL)


def levels(data: xr.Dataset, name: str | None) -> list[Any]:
    """The values of a coordinate. A channel that is not in use has the one level None."""
    if name is None:
        return [None]
    return list(data[name].to_numpy().ravel().tolist())


def is_left_out(level: object) -> bool:
    """Whether a level says that its case leaves an own argument to the function's default."""
    return level is None or level == "" or (isinstance(level, float) and math.isnan(level))


def at_level(data: xr.Dataset, name: str | None, index: int) -> xr.Dataset:
    """The part of the data at one level of a coordinate."""
    if name is None:
        return data
    return data.isel(dict.fromkeys(data[name].dims, index))


def numbers(part: xr.Dataset, name: str) -> Floats:
    """The values of one series, in one row."""
    return part[name].to_numpy().ravel().astype(float)
