"""Keep a figure from drawing standard errors that a user has averaged, as `ds.mean("seed")` does.

The mean of n standard errors is √n times the standard error of the mean, if the cells are independent. A dataset does
not tell n, since its user may have selected some seeds first. But the blocks of a paired dataset stay true in a mean.
"""

import math
from collections.abc import Sequence

import xarray as xr

from d2dpipe.cell.variables import VARIABLES
from d2dpipe.figures.data.intervals import FROM_BLOCKS, POOLED
from d2dpipe.figures.data.recorded_grid import RecordedGrid
from d2dpipe.figures.remarks import Remarks
from d2dpipe.figures.words.meanings import error_of
from d2dpipe.study.datasets.blocks import checked_blocks
from d2dpipe.study.datasets.layout import BLOCK


def with_true_errors(data: xr.Dataset, variables: Sequence[str], remarks: Remarks) -> xr.Dataset:
    """The dataset in which each error of these variables that may be an average is found anew, or else left out."""
    lost = perhaps_averaged_over(data)
    if not lost:
        return data
    for variable in variables:
        error = error_of(variable)
        if error not in data or POOLED in data[error].attrs or data[error].isnull().all():
            continue
        blocks = _usable_blocks(data, variable)
        if blocks is None:
            data = data.drop_vars(error)
            remarks.add(_why_left_out(lost))
        else:
            n_blocks = blocks.sizes[BLOCK]
            true_error = blocks.std(BLOCK, ddof=1, skipna=False) / math.sqrt(n_blocks)
            data = data.assign({error: true_error.assign_attrs({FROM_BLOCKS: n_blocks})})
    return data


def perhaps_averaged_over(data: xr.Dataset) -> list[str]:
    """The names that the dataset has lost, unless it is certain that they went by a selection."""
    # A mean turns whole numbers into floats, and a selection does not.
    counts = [name for name, variable in VARIABLES.items() if variable.whole and name in data]
    if any(data[name].dtype.kind == "i" for name in counts):
        return []
    expected = RecordedGrid.of(data).values or ("seed",)
    return [name for name in expected if name not in data.variables]


def _usable_blocks(data: xr.Dataset, variable: str) -> xr.DataArray | None:
    try:
        return checked_blocks(data, variable)
    except ValueError:  # they do not follow a median, for example
        return None


def _why_left_out(lost: Sequence[str]) -> str:
    return (
        f"the error bars are left out, because the dataset has lost {' and '.join(lost)} and may be a mean over it. "
        "The mean of standard errors is not the standard error of the mean. To pool seeds, sweep with paired=True, or "
        'see "Pooling seeds" in the manual on figures. After a mere selection, leave out drop=True'
    )
