"""Measured positions from a file, an array or a DataFrame, with a row for each user or for each user in each frame.

An array or a DataFrame becomes a sheet, so that it is read and checked as a file is.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from d2dpipe.inputs.keys import METRES_IN_UNIT, PositionKeys
from d2dpipe.inputs.positions.frames import (
    ROWS_LOOKED_AT,
    how_to_round,
    incomplete_frames,
    nearly_empty_frames,
    unused_frames,
)
from d2dpipe.inputs.positions.points import Points
from d2dpipe.inputs.positions.projection import how_moved, in_metres, look_like_degrees
from d2dpipe.inputs.positions.table import (
    COORDINATE_NAMES,
    CoordinateColumns,
    CoordinateReader,
    CoordinateRowReader,
    find_coordinates,
)
from d2dpipe.inputs.positions.unit import other_unit
from d2dpipe.inputs.tables.formats import open_file
from d2dpipe.inputs.tables.sheet import SAMPLE_ROWS, Block, Sheet, TableError, fold, tidy_all
from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import MAX_USERS

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 5_000_000


class _Cells(NamedTuple):
    rows: np.ndarray
    coordinates: Floats
    frames: np.ndarray
    """For each row, the number of its frame. Frames are numbered in the order in which they first appear."""
    others: dict[int, pa.Array]
    """The first cells of each column that may show a trace, which includes that of the frames."""


def points_in_file(path: Path, keys: PositionKeys) -> Points:
    """Read any table that docs/demand.md describes. Bad input raises a ValueError with the file, row and cause."""
    with open_file(path, keys.hints()) as file:
        xy, frame_sizes, notes = _read(file.sheet, keys)
    warnings = tuple(f"{path.name}: {warning}" for warning in file.sheet.warnings)
    return Points(xy, frame_sizes, "; ".join([*notes, *file.notes()]), warnings)


def points_in_memory(data: Any, keys: PositionKeys) -> Points:
    """Read an array of the shape (users, 2), or a DataFrame."""
    sheet = _sheet_of(data)
    try:
        xy, frame_sizes, notes = _read(sheet, keys)
    except TableError as error:
        raise ValueError(str(error) if error.row is None else f"row {error.row}, counted from 0: {error}") from None
    return Points(xy, frame_sizes, "; ".join(notes), tuple(f"positions: {warning}" for warning in sheet.warnings))


def _read(sheet: Sheet, keys: PositionKeys) -> tuple[Floats, np.ndarray, list[str]]:
    """The points by frame, the users of each frame, and how the table was read."""
    columns = find_coordinates(sheet, keys)
    row_reader = CoordinateRowReader(sheet, columns, skip_blanks=keys.blanks == "skip")
    cells = _read_cells(row_reader, columns, keys.decimal, sheet.separator)
    unit = keys.unit or "m"
    xy = in_metres(cells.coordinates, cells.rows, columns, METRES_IN_UNIT[unit])
    sheet.warnings += other_unit(columns, unit)
    if not columns.in_degrees and unit == "m" and look_like_degrees(cells.coordinates):
        _refuse_or_warn_of_degrees(cells, columns, sheet, are_named=bool(keys.coordinates() or keys.unit))
    frame_sizes = np.bincount(cells.frames)
    if frame_sizes.max() > MAX_USERS:
        cause = f"a drop would have {frame_sizes.max():,} users, and at most {MAX_USERS:,} can be simulated"
        raise TableError(cause, "Take a part of the table, or name its column of frames with `frame`")
    if columns.frame is None:
        sheet.warnings += unused_frames(columns.table, cells.others, xy)
    elif frame_sizes.max() == 1:
        fix = f"Check that `frame` names the column of frames. {how_to_round(columns.table, columns.frame)}"
        raise TableError("no frame has more than one user", fix)
    else:
        nearly_empty = nearly_empty_frames(columns.table, columns.frame, frame_sizes)
        sheet.warnings += nearly_empty or incomplete_frames(columns.table, columns.frame, cells.others, xy)
    how = columns.describe() if sheet.names else f"{columns.describe()}, {columns.table.describe_start()}"
    converted = [] if unit == "m" else [f"converted from {unit} to metres"]
    moved = how_moved(cells.coordinates * METRES_IN_UNIT[unit], columns)
    notes = [how, *converted, *moved, *row_reader.left_out.notes()]
    return xy[np.argsort(cells.frames, kind="stable")], frame_sizes, notes


def _read_cells(
    row_reader: CoordinateRowReader, columns: CoordinateColumns, decimal: str | None, separator: str
) -> _Cells:
    reader = CoordinateReader(decimal)
    numbers = []
    east = []
    north = []
    labels = []
    others = []
    n_rows = 0
    for rows in row_reader:
        if n_rows < ROWS_LOOKED_AT:
            others.append([tidy_all(cells[: ROWS_LOOKED_AT - n_rows]) for cells in rows.others])
        n_rows += len(rows.numbers)
        if n_rows > MAX_ROWS:
            raise TableError(f"the table is over the limit of {MAX_ROWS:,} rows", "Take a part of it")
        numbers.append(rows.numbers)
        east.append(reader.read(rows.numbers, rows.east, columns.table.label(columns.east)))
        north.append(reader.read(rows.numbers, rows.north, columns.table.label(columns.north)))
        labels.append(rows.frames)
    if not n_rows:
        raise TableError("no row has both coordinates", "Check that these are the right columns")
    mark = reader.settle(separator)
    coordinates = np.column_stack([np.hstack(east)[mark], np.hstack(north)[mark]])
    frames = np.zeros(n_rows, np.int32)
    by_column = dict(zip(columns.others(), map(pa.concat_arrays, zip(*others, strict=True)), strict=True))
    if columns.frame is not None:
        frame_cells = pa.concat_arrays(labels)
        frames = frame_cells.dictionary_encode().indices.to_numpy()
        by_column[columns.frame] = frame_cells[:ROWS_LOOKED_AT]
    return _Cells(np.concatenate(numbers), coordinates, frames, by_column)


def _refuse_or_warn_of_degrees(cells: _Cells, columns: CoordinateColumns, sheet: Sheet, are_named: bool) -> None:
    """Refuse x and y that look like degrees. If keys say that they are metres, only warn."""
    x, y = cells.coordinates[0]
    cause = f"x and y, such as ({x:.10g}, {y:.10g}), look like degrees: as metres, all users would be within 2 m"
    longitude, latitude = columns.east, columns.north
    if abs(y) > 90:
        longitude, latitude = latitude, longitude
    names = [name or at + 1 for at, name in enumerate(columns.table.names)]
    fix = (
        f"For degrees give `longitude: {names[longitude]}` and `latitude: {names[latitude]}`, or the other way round, "
        "beside `file`. For kilometres give `unit: km`"
    )
    if not are_named:
        raise TableError(cause, f"{fix}, or name the columns with `x` and `y` if they are metres", int(cells.rows[0]))
    sheet.warnings.append(f"row {cells.rows[0]}: {cause}. {fix}")


def _sheet_of(data: Any) -> Sheet:
    """An array or a DataFrame as a sheet, whose rows are numbered from 0, as in Python."""
    frame = _as_frame(data)
    if frame.empty:
        raise ValueError("the positions are empty; give a row for each user")
    has_names = list(frame.columns) != list(range(frame.shape[1]))
    names = [str(name) if has_names else "" for name in frame.columns]

    def block(rows: "pd.DataFrame", columns: list[int]) -> Block:
        arrays = [_as_array(rows.iloc[:, at]) for at in columns]
        return Block.of(np.arange(len(rows)), arrays, columns, len(names))

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        yield block(frame, columns)

    sample = list(block(frame.iloc[:SAMPLE_ROWS], list(range(len(names)))).rows)
    return Sheet(sample, blocks, [], names)


def _as_frame(data: Any) -> "pd.DataFrame":
    # Imported here, because a run of the workflow reads only files and needs no pandas.
    import pandas as pd

    if isinstance(data, pd.DataFrame):
        return _with_index_as_columns(data)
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


def _with_index_as_columns(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The named levels of the index become the last columns, unless they could confuse which are the coordinates."""
    names = [fold(str(name)) for name in frame.columns]
    if names == [str(at) for at in range(len(names))]:
        return frame
    taken = {*names, *COORDINATE_NAMES}
    levels = {
        name: frame.index.get_level_values(at)
        for at, name in enumerate(frame.index.names)
        if isinstance(name, str) and fold(name) not in taken
    }
    return frame.assign(**levels) if levels else frame


def _as_array(column: "pd.Series") -> pa.Array:
    """A column of any type as numbers or text, with nulls where it has no value."""
    missing = column.isna().to_numpy()
    if column.dtype.kind == "f":
        return pa.array(column.to_numpy(np.float64, na_value=np.nan), mask=missing)
    if column.dtype.kind in "iu":
        return pa.array(column.to_numpy(np.dtype(f"{column.dtype.kind}8"), na_value=0), mask=missing)
    if column.dtype.name.startswith("datetime64"):  # Python takes seconds to spell a million times
        return pa.array(column.dt.tz_convert(None) if column.dt.tz else column).cast(pa.string())
    return pa.array([str(value) for value in column.tolist()], pa.string(), mask=missing)
