"""The 95% intervals of simulated values."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.figures.data.levels import numbers
from d2dpipe.figures.words.meanings import error_of
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    import xarray as xr

POOLED = "pooled"
"""The attribute by which a user says how many seeds a standard error was pooled from."""
FROM_BLOCKS = "from_blocks"
"""The attribute of a standard error that comes from the spread of so many blocks of drops."""


def has_intervals(data: xr.Dataset, variable: str) -> bool:
    return error_of(variable) in data


def half_widths(cells: xr.Dataset, variable: str) -> Floats | None:
    """Half the width of each cell's interval: its standard error times the 97.5% quantile of Student's t."""
    if not has_intervals(cells, variable):
        return None
    from scipy.special import stdtrit

    error = cells[error_of(variable)]
    n_drops = _drops(cells, error.size) * error.attrs.get(POOLED, 1)
    n_samples = np.minimum(n_drops, error.attrs.get(FROM_BLOCKS, np.inf))
    quantile = stdtrit(np.maximum(n_samples - 1, 1), 0.975)
    widths: Floats = quantile * numbers(cells, error_of(variable))
    return widths


def _drops(cells: xr.Dataset, n_cells: int) -> Floats:
    """The drops that each cell took. In a join, the cells of an older dataset have only the parameter `drops`."""
    sources = [name for name in ("n_drops", "drops") if name in cells.variables]
    if not sources:
        raise ValueError("the 95% intervals need the coordinate drops, which this dataset has lost; keep it")
    taken = np.full(n_cells, np.nan)
    for name in sources:
        taken = np.where(np.isnan(taken), numbers(cells, name), taken)
    return taken
