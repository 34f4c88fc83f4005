"""Measured positions from a table with a row for each user, or for each user in each frame."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from d2dpipe.inputs.positions.coordinate_cells import CoordinateReader
from d2dpipe.inputs.positions.coordinate_columns import CoordinateColumns, find_coordinates
from d2dpipe.inputs.positions.coordinate_rows import CoordinateRows
from d2dpipe.inputs.positions.in_metres import how_moved, in_metres, look_like_degrees
from d2dpipe.inputs.positions.points import Points
from d2dpipe.inputs.positions.position_keys import PositionKeys
from d2dpipe.inputs.tables.opening import open_file
from d2dpipe.inputs.tables.sheet import Sheet, TableError
from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import MAX_USERS

MAX_ROWS = 5_000_000


def points_in_file(path: Path, keys: PositionKeys) -> Points:
    """Read any table that docs/demand.md describes. Bad input raises a ValueError with the file, row and cause."""
    with open_file(path, keys.hints()) as file:
        xy, frame_sizes, notes = _read(file.sheet, keys)
    doubts = tuple(f"{path.name}: {doubt}" for doubt in file.sheet.doubts)
    return Points(xy, frame_sizes, "; ".join([*notes, *file.notes()]), doubts)


def points_in_memory(data: Any, keys: PositionKeys) -> Points:
    """Read an array of the shape (users, 2), or a DataFrame."""
    from d2dpipe.inputs.positions.in_memory import sheet_of  # a run of the workflow needs no pandas here

    sheet = sheet_of(data)
    try:
        xy, frame_sizes, notes = _read(sheet, keys)
    except TableError as error:
        raise ValueError(str(error) if error.row is None else f"row {error.row}, counted from 0: {error}") from None
    return Points(xy, frame_sizes, "; ".join(notes), tuple(f"positions: {doubt}" for doubt in sheet.doubts))


class _Cells(NamedTuple):
    rows: np.ndarray
    coordinates: Floats
    frames: np.ndarray
    """For each row, the number of its frame. Frames are numbered in the order in which they first appear."""


def _read(sheet: Sheet, keys: PositionKeys) -> tuple[Floats, np.ndarray, list[str]]:
    """The points by frame, the users of each frame, and how the table was read."""
    columns = find_coordinates(sheet, keys)
    rows = CoordinateRows(sheet, columns, skip_blanks=keys.blanks == "skip")
    cells = _read_cells(rows, columns, keys.decimal, sheet.separator)
    xy = in_metres(cells.coordinates, cells.rows, columns)
    if not columns.in_degrees and look_like_degrees(cells.coordinates):
        _doubt_metres(cells, columns, sheet, are_named=bool(keys.coordinates()))
    frame_sizes = np.bincount(cells.frames)
    if frame_sizes.max() > MAX_USERS:
        cause = f"a drop would have {frame_sizes.max():,} users, and at most {MAX_USERS:,} can be simulated"
        raise TableError(cause, "Take a part of the table, or name its column of frames with `frame`")
    if frame_sizes.max() == 1:
        raise TableError("no frame has more than one user", "Check that `frame` names the column of frames")
    how = columns.describe() if sheet.names else f"{columns.describe()}, {columns.table.describe_start()}"
    notes = [how, *how_moved(cells.coordinates, columns), *rows.left_out.notes()]
    return xy[np.argsort(cells.frames, kind="stable")], frame_sizes, notes


def _read_cells(rows: CoordinateRows, columns: CoordinateColumns, decimal: str | None, separator: str) -> _Cells:
    reader = CoordinateReader(decimal)
    numbers = []
    east = []
    north = []
    labels = []
    n_rows = 0
    for batch in rows:
        n_rows += len(batch.numbers)
        if n_rows > MAX_ROWS:
            raise TableError(f"the table is over the limit of {MAX_ROWS:,} rows", "Take a part of it")
        numbers.append(batch.numbers)
        east.append(reader.read(batch.numbers, batch.east, columns.table.label(columns.east)))
        north.append(reader.read(batch.numbers, batch.north, columns.table.label(columns.north)))
        labels.append(batch.frames)
    if not n_rows:
        raise TableError("no row has both coordinates", "Check that these are the right columns")
    mark = reader.settle(separator)
    coordinates = np.column_stack([np.hstack(east)[mark], np.hstack(north)[mark]])
    frames = np.zeros(n_rows, np.int32)
    if columns.frame is not None:
        frames = pa.concat_arrays(labels).dictionary_encode().indices.to_numpy()
    return _Cells(np.concatenate(numbers), coordinates, frames)


def _doubt_metres(cells: _Cells, columns: CoordinateColumns, sheet: Sheet, are_named: bool) -> None:
    """Refuse x and y that look like degrees. If keys say that they are metres, only warn."""
    x, y = cells.coordinates[0]
    cause = f"x and y, such as ({x:.10g}, {y:.10g}), look like degrees: as metres, all users would be within 2 m"
    longitude, latitude = columns.east, columns.north
    if abs(y) > 90:
        longitude, latitude = latitude, longitude
    names = [name or at + 1 for at, name in enumerate(columns.table.names)]
    fix = (
        f"For degrees give `longitude: {names[longitude]}` and `latitude: {names[latitude]}`, or the other way round, "
        "beside `file`. Convert any other unit to metres"
    )
    if not are_named:
        raise TableError(cause, f"{fix}, or name the columns with `x` and `y` if they are metres", int(cells.rows[0]))
    sheet.doubts.append(f"row {cells.rows[0]}: {cause}. {fix}")
