"""Compute the difference and the gain of each cell over its baseline, and their standard errors.

For a cell a and its baseline b, the difference is a − b and the gain is 100·(a − b)/|b|. To first order, the error of
the gain is 100/|b| times that of a − (a/b)·b, with the factor a/b held fixed. So both errors are those of some a − k·b.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from d2dpipe.cell.variables import VARIABLES
from d2dpipe.study.comparison.decibels import DECIBELS, is_in_decibels
from d2dpipe.study.datasets.block_names import BLOCK
from d2dpipe.study.datasets.blocks import checked_blocks

BaselineOf = Callable[[xr.DataArray], xr.DataArray]
"""It picks the baseline's cells from an array over all cells, and drops the dimensions along which it picked."""

_NO_SPREAD = 1e-12
# A warning points at the line that called `d2dpipe.compare`.
_USERS_LINE = 4


@dataclass(frozen=True)
class _Errors:
    """This much is known of the error of each cell."""

    own: xr.DataArray
    """Each cell has its own standard error here."""
    blocks: xr.DataArray | None = None
    """They are NaN in a cell that cannot be paired."""

    def of_difference(self, baseline_of: BaselineOf, factor: xr.DataArray | float) -> xr.DataArray:
        """Give the standard error of each cell less `factor` times its baseline."""
        unpaired: xr.DataArray = (self.own**2 + (factor * baseline_of(self.own)) ** 2) ** 0.5
        if self.blocks is None:
            return unpaired
        by_block = self.blocks - factor * baseline_of(self.blocks)
        paired = by_block.std(BLOCK, ddof=1, skipna=False) / math.sqrt(by_block.sizes[BLOCK])
        return paired.fillna(unpaired)


def differences(dataset: xr.Dataset, variable: str, baseline_of: BaselineOf) -> xr.Dataset:
    """Give the variables `difference`, `difference_se`, `gain` and `gain_se`, over the dimensions of `variable`.

    Warns where the errors are unpaired or unknown. Raises ValueError if the blocks no longer belong to the variable.
    """
    # Without the coordinates that are no index, nothing of the baseline's can clash with those of the other cells.
    bare = dataset.reset_coords(drop=True)
    values = bare[variable].astype(float)
    base = baseline_of(values)
    divisor = base.where(base != 0)
    numbering = values.copy(data=np.arange(values.size).reshape(values.shape))
    is_baseline = (numbering == baseline_of(numbering)) & values.notnull()

    with np.errstate(invalid="ignore"):  # a measure's mean may be infinite
        difference = values - base
        ratio = values / divisor
        errors = _errors_of(bare, variable, baseline_of, needed=difference.notnull() & ~is_baseline)
        found = {
            "difference": difference,
            "difference_se": errors.of_difference(baseline_of, 1.0).where(difference.notnull()),
            "gain": gain_over(base, values),
            "gain_se": 100 * errors.of_difference(baseline_of, ratio) / abs(divisor),
        }
    attributes = _attributes(dataset[variable])
    result = xr.Dataset(coords=dataset[variable].coords, attrs={"variable": variable})
    for name, numbers in found.items():
        numbers = numbers.where(~is_baseline, 0.0).transpose(*values.dims)
        result[name] = (values.dims, numbers.to_numpy(), attributes[name])
    return result


def gain_over(base: xr.DataArray, values: xr.DataArray) -> xr.DataArray:
    """Give 100·(values − base)/|base|, which has the sign of the difference. It is NaN where the base is 0."""
    size = abs(base).where(base != 0)
    gain: xr.DataArray = 100 * (values / size - np.sign(base))
    return gain


def _errors_of(dataset: xr.Dataset, variable: str, baseline_of: BaselineOf, needed: xr.DataArray) -> _Errors:
    """`needed` says which cells are compared with another."""
    values = dataset[variable]
    if variable in VARIABLES and not VARIABLES[variable].simulated:
        return _Errors(xr.zeros_like(values, float))
    blocks = checked_blocks(dataset, variable)
    own = dataset.get(f"{variable}_se", xr.full_like(values, np.nan, float)).broadcast_like(values)
    if blocks is None and f"{variable}_se" not in dataset:
        warnings.warn(f"the dataset has no {variable}_se, so the errors of {variable} are NaN", stacklevel=_USERS_LINE)
        return _Errors(own)
    if blocks is None:
        warnings.warn(_unpaired_warning(f"the dataset has no blocks of {variable}"), stacklevel=_USERS_LINE)
        return _Errors(own)

    blocks = blocks.broadcast_like(values)
    lacking = own.notnull() & blocks.isnull().all(BLOCK)
    if n_unpaired := int((needed & (lacking | baseline_of(lacking))).sum()):
        cause = f"in {n_unpaired:,} of the comparisons, a cell has no blocks of {variable}"
        warnings.warn(_unpaired_warning(cause), stacklevel=_USERS_LINE)
    # If no drop differed from another, a cell's own error still allows for an outcome that was not seen.
    without_spread = blocks.std(BLOCK, skipna=False) <= _NO_SPREAD * abs(values)
    return _Errors(own, blocks.where(~(without_spread & own.notnull())))


def _unpaired_warning(cause: str) -> str:
    return (
        f"{cause}, so the errors are unpaired, and too large for cells that share a seed. "
        "Set the key `paired: true` beside the sweep's grid, or pass paired=True to d2dpipe.sweep"
    )


def _attributes(values: xr.DataArray) -> dict[str, dict[str, str]]:
    """Give the attributes of each variable of the result."""
    name = values.attrs.get("long_name", values.name)
    units = values.attrs.get("units", "1")
    if is_in_decibels(str(units)):
        units = DECIBELS
    return {
        "difference": {"long_name": f"difference in {name}", "units": units},
        "difference_se": {"long_name": f"standard error of the difference in {name}", "units": units},
        "gain": {"long_name": f"gain in {name}", "units": "%"},
        "gain_se": {"long_name": f"standard error of the gain in {name}", "units": "%"},
    }
