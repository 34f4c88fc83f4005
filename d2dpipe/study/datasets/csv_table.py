"""Write a dataset's per-cell variables as CSV."""

from pathlib import Path

import xarray as xr

from d2dpipe.cell.parameters import PART_KINDS
from d2dpipe.cell.variables import PER_CELL

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(path: Path, dataset: xr.Dataset) -> None:
    """A row for each cell: the axes, the other parameters, then the variables."""
    cells = dataset.drop_dims("file")
    axes = list(cells["p_offload"].dims)
    # Most columns hold one number, which is far quicker to turn into text once.
    cells = cells.assign_coords({name: str(value.item()) for name, value in cells.coords.items() if not value.dims})
    frame = (cells if axes else cells.expand_dims("row")).to_dataframe(axes or None).reset_index()
    frame = frame[[*axes, *(name for name in cells.coords if name not in axes), *PER_CELL]]
    for name in (*PART_KINDS, "demand"):
        # The apostrophe keeps a spreadsheet from running a file's name as a formula.
        frame[name] = [f"'{text}" if text.startswith(_FORMULA_STARTS) else text for text in frame[name]]
    frame.to_csv(path, index=False, encoding="utf-8", compression=None)
