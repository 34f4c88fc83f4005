"""The 95% intervals of simulated values."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.cell.variables import VARIABLES
from d2dpipe.figures.data.levels import numbers
from d2dpipe.figures.data.recorded_grid import RecordedGrid
from d2dpipe.figures.words.meanings import error_of
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    import xarray as xr

    from d2dpipe.figures.canvas import Canvas

POOLED = "pooled"
"""The attribute by which a user says how many seeds a standard error was pooled from."""


class Intervals:
    """The intervals of one simulated variable, unless it has no standard errors that can be trusted."""

    def __init__(self, canvas: Canvas, variable: str) -> None:
        self._error = error_of(variable)
        self.exist = self._error in canvas.data
        if self.exist and POOLED not in canvas.data[self._error].attrs and (lost := averaged_over(canvas.data)):
            self.exist = False
            canvas.remarks.add(
                f"the error bars are left out, because the dataset has lost {' and '.join(lost)} and may be a mean "
                "over it. A mean of standard errors is not the standard error of the mean, and the dataset does not "
                'tell how many were averaged. "Pooling seeds" in the manual\'s page on figures shows the right way. '
                "After a mere selection, keep the coordinate by leaving out drop=True"
            )

    def half_widths(self, cells: xr.Dataset) -> Floats | None:
        """The standard error times the 97.5% quantile of Student's t, with one degree of freedom less than drops."""
        if not self.exist:
            return None
        from scipy.special import stdtrit

        n_drops = _drops(cells, like=self._error) * cells[self._error].attrs.get(POOLED, 1)
        quantile = stdtrit(np.maximum(n_drops - 1, 1), 0.975)
        half_widths: Floats = quantile * numbers(cells, self._error)
        return half_widths


def averaged_over(data: xr.Dataset) -> list[str]:
    """The names that the dataset has lost, unless it is certain that they went by a selection and not by a mean."""
    expected = RecordedGrid.of(data).keys or ("seed",)
    lost = [name for name in expected if name not in data.variables]
    # A mean turns whole numbers into floats, and a selection does not.
    counts = [name for name, variable in VARIABLES.items() if variable.whole and name in data]
    if any(data[name].dtype.kind == "i" for name in counts):
        return []
    return lost


def _drops(cells: xr.Dataset, like: str) -> Floats:
    """The drops that each cell took. In a join, the cells of an older dataset have only the parameter `drops`."""
    taken = np.full(cells[like].size, np.nan)
    sources = [name for name in ("n_drops", "drops") if name in cells.variables]
    if not sources:
        raise ValueError("the 95% intervals need the coordinate drops, which this dataset has lost; keep it")
    for name in sources:
        taken = np.where(np.isnan(taken), numbers(cells, name), taken)
    return taken
