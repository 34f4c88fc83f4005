"""Turn the variables that a figure shows into their gains over its baseline."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from d2dpipe.figures.spec import FigureSpec

if TYPE_CHECKING:
    import xarray as xr


def with_gains(data: xr.Dataset, variables: Sequence[str], spec: FigureSpec) -> xr.Dataset:
    """The dataset in which each of these variables holds its gain in per cent."""
    gains = {}
    for name in variables:
        base = data[name].isel(spec.baseline, drop=True).reset_coords(drop=True)
        gains[name] = 100 * (data[name] / base.where(base != 0) - 1)
    return data.assign(gains)
