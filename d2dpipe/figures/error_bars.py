"""The error bars of simulated values, which are 95% intervals, and the standard errors behind them.

No bar is drawn from standard errors that a user has averaged, as `ds.mean("seed")` does. The mean of n standard errors
is √n times the standard error of the mean, if the cells are independent. A dataset does not tell n, since its user may
have selected some seeds first. But the blocks of a paired dataset stay true in a mean.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING
from warnings import catch_warnings, simplefilter

import numpy as np

from d2dpipe.cell.variables import VARIABLES
from d2dpipe.figures.dataset import RecordedGrid, error_of, is_estimate, numbers, share_decibels
from d2dpipe.figures.warnings import WarningLog
from d2dpipe.model.network import Floats
from d2dpipe.study.datasets.layout import BLOCK, blocks_name

if TYPE_CHECKING:
    import xarray as xr

_POOLED = "pooled"
"""The attribute by which a user says how many seeds a standard error was pooled from."""
_FROM_BLOCKS = "from_blocks"
"""The attribute of a standard error that comes from the spread of so many blocks of drops."""


def has_intervals(data: xr.Dataset, variable: str) -> bool:
    return error_of(variable) in data.data_vars


def half_widths(cells: xr.Dataset, variable: str) -> Floats | None:
    """Half the width of each cell's interval: its standard error times the 97.5% quantile of Student's t."""
    if not has_intervals(cells, variable):
        return None
    from scipy.special import stdtrit

    error = cells[error_of(variable)]
    n_drops = _drops(cells, error.size) * error.attrs.get(_POOLED, 1)
    n_samples = np.minimum(n_drops, error.attrs.get(_FROM_BLOCKS, np.inf))
    quantile = stdtrit(np.maximum(n_samples - 1, 1), 0.975)
    widths: Floats = quantile * numbers(cells, error_of(variable))
    return widths


def with_true_errors(data: xr.Dataset, variables: Sequence[str], warnings: WarningLog) -> xr.Dataset:
    """The dataset in which each error of these variables that may be an average is found anew, or else left out."""
    lost = perhaps_averaged_over(data)
    if not lost:
        return data
    for variable in variables:
        error = error_of(variable)
        if not has_intervals(data, variable) or _POOLED in data[error].attrs or data[error].isnull().all():
            continue
        blocks = _usable_blocks(data, variable)
        if blocks is None:
            data = data.drop_vars(error)
            warnings.add(_why_left_out(variable, lost))
        else:
            n_blocks = blocks.sizes[BLOCK]
            true_error = blocks.std(BLOCK, ddof=1, skipna=False) / math.sqrt(n_blocks)
            data = data.assign({error: true_error.assign_attrs({_FROM_BLOCKS: n_blocks})})
    return data


def with_errors_of_gains(
    data: xr.Dataset, variables: Sequence[str], baseline: Mapping[str, int], warnings: WarningLog
) -> xr.Dataset:
    """The dataset in which the error of each simulated variable is that of its gain, as `d2dpipe.compare` finds it."""
    from d2dpipe.study.compare import differences

    wanted = "difference_se" if share_decibels(data, variables) else "gain_se"
    errors = {}
    for name in variables:
        if not is_estimate(data, name) or not has_intervals(data, name) or data[name].isnull().all():
            continue
        with catch_warnings(record=True) as caught:
            simplefilter("always", UserWarning)
            error = differences(data, name, lambda values: values.isel(baseline, drop=True))[wanted]
        for warning in caught:
            warnings.add(str(warning.message))
        if blocks_name(name) in data:
            error.attrs[_FROM_BLOCKS] = data.sizes[BLOCK]
        errors[error_of(name)] = error.variable
    return data.assign(errors)


def perhaps_averaged_over(data: xr.Dataset) -> list[str]:
    """The names that the dataset has lost, unless it is certain that they went by a selection."""
    # A mean turns whole numbers into floats, and a selection does not.
    counts = [name for name, variable in VARIABLES.items() if variable.whole and name in data]
    if any(data[name].dtype.kind == "i" for name in counts):
        return []
    expected = RecordedGrid.of(data).values or ("seed",)
    return [name for name in expected if name not in data.variables]


def _drops(cells: xr.Dataset, n_cells: int) -> Floats:
    """The drops that each cell took. In a join, the cells of an older dataset have only the parameter `drops`."""
    sources = [name for name in ("n_drops", "drops") if name in cells.variables]
    if not sources:
        raise ValueError("the 95% intervals need the coordinate drops, which this dataset has lost; keep it")
    taken = np.full(n_cells, np.nan)
    for name in sources:
        taken = np.where(np.isnan(taken), numbers(cells, name), taken)
    return taken


def _usable_blocks(data: xr.Dataset, variable: str) -> xr.DataArray | None:
    from d2dpipe.study.datasets.blocks import checked_blocks

    try:
        return checked_blocks(data, variable)
    except ValueError:  # they do not follow a median, for example
        return None


def _why_left_out(variable: str, lost: Sequence[str]) -> str:
    way = "take more drops under one seed" if variable.endswith("_percentiles") else "sweep with paired=True"
    return (
        f"the error bars are left out, because the dataset has lost {' and '.join(lost)} and may be a mean over it. "
        f"The mean of standard errors is not the standard error of the mean. To pool seeds, {way}, or "
        'see "Pooling seeds" in the manual on figures. After a mere selection, leave out drop=True'
    )
