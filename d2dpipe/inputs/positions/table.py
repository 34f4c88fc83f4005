"""A table of positions: which columns hold the coordinates and the frames, and what its rows say in them.

Every row is checked. Both columns of coordinates have one decimal mark, which their cells must settle.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.keys import IN_DEGREES, IN_METRES, PositionKeys
from d2dpipe.inputs.positions.frames import columns_to_look_at
from d2dpipe.inputs.tables.conversions import refuse_column_of_wkt
from d2dpipe.inputs.tables.header import columns_called, is_missing, named_header
from d2dpipe.inputs.tables.numbers import MARKS, PLAIN_NUMBER, readings
from d2dpipe.inputs.tables.sheet import (
    BLANKS,
    Row,
    Sheet,
    StoredNumber,
    TableError,
    fold,
    quote,
    tidy,
    tidy_all,
)
from d2dpipe.inputs.tables.table import RowReader, Table, find_table
from d2dpipe.model.network import Floats
from d2dpipe.support.messages import counted

_LONGITUDE_NAMES = ("longitude", "lon", "lng", "long")
_LATITUDE_NAMES = ("latitude", "lat")
COORDINATE_NAMES = ("x", "y", *_LONGITUDE_NAMES, *_LATITUDE_NAMES)
_USUAL_PAIRS = {("x", "y"): IN_METRES} | dict.fromkeys(product(_LONGITUDE_NAMES, _LATITUDE_NAMES), IN_DEGREES)
_NAME_THEM = "Name the columns with `x` and `y` for metres, or with `latitude` and `longitude` for degrees"

_POINT = MARKS.index(".")
_COMMA = MARKS.index(",")
_WHOLE = r"^-?\d+([eE][-+]?\d+)?$"
_MAYBE_THOUSANDS = r"^-?[1-9]\d{0,2}\.\d{3}$"


class CoordinateColumns(NamedTuple):
    """Columns of `table`. `east` holds x or the longitude, and `north` y or the latitude."""

    table: Table
    east: int
    north: int
    in_degrees: bool
    frame: int | None

    def wanted(self) -> list[int]:
        return [column for column in (self.east, self.north, self.frame) if column is not None]

    def others(self) -> list[int]:
        """The columns that may show a trace."""
        return columns_to_look_at(self.table, [column for column in self.table.filled if column not in self.wanted()])

    def describe(self) -> str:
        east, north = IN_DEGREES if self.in_degrees else IN_METRES
        text = f"{east} from column {self.table.label(self.east)}, {north} from column {self.table.label(self.north)}"
        return text if self.frame is None else f"{text}, frames from column {self.table.label(self.frame)}"


def find_coordinates(sheet: Sheet, keys: PositionKeys) -> CoordinateColumns:
    table = _find_table(sheet, keys)
    frame = None if keys.frame is None else table.column("frame", keys.frame, table.filled, sheet.warnings)
    named = keys.coordinates() or _usual_coordinates(table, frame, sheet.separator)
    east, north = (table.column(key, column, table.numeric, sheet.warnings) for key, column in named.items())
    columns = CoordinateColumns(table, east, north, tuple(named) == IN_DEGREES, frame)
    if len(set(columns.wanted())) < len(columns.wanted()):
        raise TableError("two keys name the same column", "Give each coordinate, and the frame, a column of its own")
    _check_names(columns)
    if columns.in_degrees and keys.unit:
        raise TableError("`unit` is for x and y, but the coordinates are degrees", "Leave `unit` out")
    return columns


def _find_table(sheet: Sheet, keys: PositionKeys) -> Table:
    """The usual names of coordinates mark the header, whatever titles lie above it."""
    hints = keys.hints()
    if not keys.coordinates():
        for pair in _USUAL_PAIRS:
            if named_header(sheet.sample, pair) is not None:
                return find_table(sheet, replace(hints, columns=pair))
    return find_table(sheet, hints)


def _usual_coordinates(table: Table, frame: int | None, separator: str) -> dict[str, str | int]:
    """The keys that a user would have given, for a table that needs none."""
    pairs = [pair for pair in _USUAL_PAIRS if all(columns_called(name, table.names) for name in pair)]
    if len(pairs) == 1:
        return dict(zip(_USUAL_PAIRS[pairs[0]], pairs[0], strict=True))
    if pairs:
        raise TableError(f"several columns could be the coordinates: {table.label(*table.filled)}", _NAME_THEM)
    refuse_column_of_wkt(table, separator)
    others = [column for column in table.filled if column != frame]
    if len(others) == 2 and _has_no_names(table):
        return {"x": others[0] + 1, "y": others[1] + 1}
    cause = f"no columns are called x and y, or latitude and longitude; the columns are {table.label(*table.filled)}"
    raise TableError(cause, _NAME_THEM, table.header_row)


def _has_no_names(table: Table) -> bool:
    """pandas calls its columns 0, 1, 2 if they have no names."""
    return all(name in ("", str(at)) for at, name in enumerate(table.names))


def _check_names(columns: CoordinateColumns) -> None:
    """Refuse `x` and `y` for columns that are called longitude and latitude."""
    table = columns.table
    names = {fold(table.names[columns.east]), fold(table.names[columns.north])}
    if not columns.in_degrees and names & set(_LONGITUDE_NAMES) and names & set(_LATITUDE_NAMES):
        cause = f"`x` and `y` are in metres, but the columns {table.label(columns.east, columns.north)} name degrees"
        raise TableError(cause, "Give `latitude` and `longitude` instead", table.header_row)


class CoordinateRows(NamedTuple):
    """A coordinate is an array of finite or plainly written numbers, or else a list of cells."""

    numbers: np.ndarray
    east: pa.Array | list[str]
    north: pa.Array | list[str]
    frames: pa.Array | None
    others: list[pa.Array]


class CoordinateRowReader(RowReader[CoordinateRows]):
    """Reads the cells of each row's coordinates and frame."""

    def __init__(self, sheet: Sheet, columns: CoordinateColumns, skip_blanks: bool) -> None:
        super().__init__(sheet, columns.table, columns.wanted() + columns.others(), len(columns.table.names))
        self._columns = columns
        self._table = columns.table
        self._skip_blanks = skip_blanks

    def _from_columns(self, numbers: np.ndarray, arrays: list[pa.Array]) -> CoordinateRows | None:
        n_wanted = len(self._columns.wanted())
        east, north, *frame_cells = arrays[:n_wanted]
        if not _is_plain(east) or not _is_plain(north):
            return None
        frames = tidy_all(frame_cells[0]) if frame_cells else None
        if frames is not None and any(map(is_missing, frames.unique().to_pylist())):
            return None
        return CoordinateRows(numbers, east, north, frames, arrays[n_wanted:])

    def _from_rows(self, rows: list[Row]) -> CoordinateRows:
        numbers = np.array([number for number, _ in rows])
        east, north, *frame_cells = ([cells[at] for _, cells in rows] for at in self._columns.wanted())
        frames = pa.array(map(tidy, frame_cells[0]), pa.string()) if frame_cells else None
        others = [pa.array([cells[at] for _, cells in rows], pa.string()) for at in self._columns.others()]
        return CoordinateRows(numbers, east, north, frames, others)

    def _checked(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows that have all of the wanted cells."""
        header = [fold(name) for name in self._table.names]
        width = len(header)
        wanted = self._columns.wanted()
        for number, cells in rows:
            self._check_width(number, cells)
            cells = cells + [""] * (width - len(cells))
            missing = [column for column in wanted if is_missing(cells[column])]
            if missing and self._skip_blanks:
                self.left_out.n_blanks += 1
            elif missing:
                what = "frame" if missing[0] == self._columns.frame else "coordinate"
                cause = f"the {what} in column {self._table.label(missing[0])} is missing"
                raise TableError(cause, "Fill it in, or give `blanks: skip` to leave such rows out", number)
            elif all(fold(cells[column]) == header[column] for column in wanted):
                self.left_out.n_headers += 1
            else:
                yield number, cells

    def _check_width(self, number: int, cells: list[str]) -> None:
        """Refuse a row of text whose cells may not be in their columns."""
        width = len(self._table.names)
        is_long = bool("".join(cells[width:]).strip())
        # An empty cell between blanks leaves no trace, so the cells after it move to the left.
        is_shifted = self.sheet.separator == BLANKS and max(self._columns.wanted()) < len(cells) < width
        if self.sheet.separator and (is_long or is_shifted):
            cause = f"the row has {counted(len(cells), 'cell')}, but the table has {counted(width, 'column')}"
            fix = f"Complete or mend the row. The file was read as {self.sheet.notes[0]}; `separator` changes that"
            raise TableError(cause, fix, number)


def _is_plain(array: pa.Array) -> bool:
    if pa.types.is_string(array.type):
        return pc.match_substring_regex(array, PLAIN_NUMBER).true_count == len(array)
    return pc.is_finite(array).true_count == len(array)


class CoordinateReader:
    """Reads the columns of coordinates. Any later cell may settle the decimal mark, so each is read with both."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal = decimal
        self._against: dict[int, tuple[int, str]] = {}
        """For a mark, the first row and cell that is no number with it."""
        self._ambiguous: dict[str, tuple[int, str]] = {}
        """For a mark, the first row and cell in which it may separate either thousands or decimals."""

    def read(self, numbers: np.ndarray, cells: pa.Array | list[str], column: str) -> Floats:
        """The cells' values, in a row for each of `MARKS`. A cell that is no number with a mark is NaN with it."""
        values = np.array(list(map(_read_cell, cells)), float).T if isinstance(cells, list) else _read_plain(cells)

        def first(among: np.ndarray) -> tuple[int, str]:
            at = int(among.argmax())
            return int(numbers[at]), str(cells[at]).strip()

        is_number = np.isfinite(values)
        if (unreadable := ~is_number[_POINT] & ~is_number[_COMMA]).any():
            row, cell = first(unreadable)
            fix = "Write it as a bare number of metres or of decimal degrees, or delete the row"
            raise TableError(f"{quote(cell)} in column {column} is not a finite number", fix, row)
        for mark in _POINT, _COMMA:
            if not is_number[mark].all():
                self._against.setdefault(mark, first(~is_number[mark]))
        for mark, other in (_POINT, _COMMA), (_COMMA, _POINT):
            if (is_ambiguous := abs(values[mark]) < abs(values[other])).any():
                self._ambiguous.setdefault(MARKS[mark], first(is_ambiguous))
        return values

    def settle(self, separator: str) -> int:
        """The index of the table's decimal mark in `MARKS`."""
        if self._decimal:
            mark = MARKS.index(self._decimal)
            if mark in self._against:
                row, cell = self._against[mark]
                cause = f"{quote(cell)} is not a number with the decimal mark {self._decimal!r}"
                raise TableError(cause, "Correct the cell, or `decimal`", row)
            return mark
        if len(self._against) == len(MARKS):
            (first_row, one), (second_row, other) = sorted(self._against.values())
            cause = f"{quote(other)} and {quote(one)} in row {first_row} use points and commas differently"
            raise TableError(cause, "Write all coordinates one way", second_row)
        if self._against:
            return _COMMA if _POINT in self._against else _POINT
        # Where points separate thousands, spreadsheets separate the columns with semicolons.
        if not self._ambiguous or (self._ambiguous.keys() == {"."} and separator != ";"):
            return _POINT
        row, cell = min(self._ambiguous.values())
        cause = f"{quote(cell)} is ambiguous: its mark may separate thousands or decimals, and no other cell tells"
        raise TableError(cause, "Give the decimal mark with `decimal`, as '.' or ','", row)


def _read_cell(cell: str) -> tuple[float | None, ...]:
    return (float(cell), float(cell)) if isinstance(cell, StoredNumber) else readings(cell.strip())


def _read_plain(cells: pa.Array) -> Floats:
    """What `_read_cell` gives for numbers, or for text that matches `PLAIN_NUMBER`."""
    with_point = cells.cast(pa.float64(), safe=False).to_numpy()
    if not pa.types.is_string(cells.type):
        return np.array([with_point, with_point])
    is_whole = pc.match_substring_regex(cells, _WHOLE).to_numpy(zero_copy_only=False)
    maybe_thousands = pc.match_substring_regex(cells, _MAYBE_THOUSANDS).to_numpy(zero_copy_only=False)
    with_comma = np.where(is_whole, with_point, np.nan)
    with_comma[maybe_thousands] = np.round(1000 * with_point[maybe_thousands])
    return np.array([with_point, with_comma])
