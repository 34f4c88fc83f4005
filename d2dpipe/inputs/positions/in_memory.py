"""An array or a DataFrame as a sheet, so that it is read and checked as a file is."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from d2dpipe.inputs.tables.sheet import SAMPLE_ROWS, Block, Sheet, as_rows


def sheet_of(data: Any) -> Sheet:
    """Its rows are numbered from 0, as Python does."""
    frame = _as_frame(data)
    if frame.empty:
        raise ValueError("the positions are empty; give a row for each user")
    has_names = list(frame.columns) != list(range(frame.shape[1]))
    names = [str(name) if has_names else "" for name in frame.columns]

    def block(rows: pd.DataFrame, columns: list[int]) -> Block:
        numbers = np.arange(len(rows))
        arrays = [_as_array(rows.iloc[:, at]) for at in columns]
        return Block(as_rows(numbers, arrays, columns, len(names)), numbers, arrays)

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        yield block(frame, columns)

    sample = list(block(frame.iloc[:SAMPLE_ROWS], list(range(len(names)))).rows)
    return Sheet(sample, blocks, [], names)


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "column_names") or hasattr(data, "columns"):  # a table of PyArrow or of Polars
        names = getattr(data, "column_names", None) or data.columns
        return pd.DataFrame({name: np.asarray(data[name]) for name in names})
    array = np.asanyarray(data)
    if not array.dtype.names and (array.ndim != 2 or array.shape[1] != 2):
        raise ValueError(
            f"an array of positions must have the shape (users, 2), not {array.shape}; "
            "for frames, give {'file': a DataFrame, 'frame': its column}"
        )
    return pd.DataFrame(array)


def _as_array(column: pd.Series) -> pa.Array:
    """A column of any type as numbers or text, with nulls where it has no value."""
    missing = column.isna().to_numpy()
    if column.dtype.kind == "f":
        return pa.array(column.to_numpy(np.float64, na_value=np.nan), mask=missing)
    if column.dtype.kind in "iu":
        return pa.array(column.to_numpy(np.dtype(f"{column.dtype.kind}8"), na_value=0), mask=missing)
    return pa.array([str(value) for value in column], pa.string(), mask=missing)
