"""Write a dataset's per-cell variables as CSV."""

import csv
from contextlib import suppress
from pathlib import Path

import xarray as xr

from d2dpipe.study.datasets.joins import without_records
from d2dpipe.study.datasets.layout import BLOCK, PERCENTILE

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ONLY_ROW = "only row"
"""A dataset without any dimension gets this one. No argument can have this name."""


def write_table(path: Path, dataset: xr.Dataset) -> None:
    """Write a row for each cell, with the axes, the other parameters and then the variables."""
    cells = without_records(dataset).drop_dims(["file", BLOCK, PERCENTILE], errors="ignore")
    axes = list(cells["p_offload"].dims)
    # Most columns hold one number, which is far quicker to turn into text once.
    cells = cells.assign_coords({name: str(value.item()) for name, value in cells.coords.items() if not value.dims})
    rows = cells if axes else cells.expand_dims(_ONLY_ROW)
    frame = rows.to_dataframe(axes or None).reset_index()
    other_parameters = [name for name in cells.coords if name not in axes]
    frame = frame[[*axes, *other_parameters, *cells.data_vars]]
    header = [_harmless(str(name)) for name in frame.columns]
    texts = set(header)
    for name in cells.coords:
        if dataset[name].dtype.kind in "OU":
            written = {text: _harmless(text) for text in dataset[name].to_numpy().flat}
            frame[name] = frame[name].map(written)
            texts.update(written.values())
    # Readers end a row at a bare carriage return, but Python's writer need not quote a text for it.
    quoting = csv.QUOTE_ALL if any("\r" in text for text in texts) else csv.QUOTE_MINIMAL
    frame.to_csv(path, header=header, index=False, encoding="utf-8", compression=None, quoting=quoting)


def _harmless(text: str) -> str:
    """The apostrophe keeps a spreadsheet from running a user's name for something as a formula."""
    if not text.startswith(_FORMULA_STARTS):
        return text
    with suppress(ValueError):
        float(text)
        return text
    return f"'{text}"
