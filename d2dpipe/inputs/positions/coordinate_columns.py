"""Which columns of a table hold the coordinates and the frames."""

import re
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from d2dpipe.inputs.positions.position_keys import IN_DEGREES, IN_METRES, PositionKeys
from d2dpipe.inputs.tables.header import columns_called, named_header
from d2dpipe.inputs.tables.sheet import SAMPLE_ROWS, Sheet, TableError, fold
from d2dpipe.inputs.tables.table import Table, find_table

_LONGITUDE_NAMES = ("longitude", "lon", "lng", "long")
_LATITUDE_NAMES = ("latitude", "lat")
_USUAL_PAIRS = {("x", "y"): IN_METRES} | dict.fromkeys(product(_LONGITUDE_NAMES, _LATITUDE_NAMES), IN_DEGREES)
_FRAME_NAME = re.compile(r"(frame|snapshot|drop|step|time|timestep|timestamp|t)([ _-]?(id|no))?")
_NAME_THEM = "Name the columns with `x` and `y` for metres, or with `latitude` and `longitude` for degrees"


class CoordinateColumns(NamedTuple):
    """Columns of `table`. `east` holds x or the longitude, and `north` y or the latitude."""

    table: Table
    east: int
    north: int
    in_degrees: bool
    frame: int | None

    def wanted(self) -> list[int]:
        return [column for column in (self.east, self.north, self.frame) if column is not None]

    def describe(self) -> str:
        east, north = IN_DEGREES if self.in_degrees else IN_METRES
        text = f"{east} from column {self.table.label(self.east)}, {north} from column {self.table.label(self.north)}"
        return text if self.frame is None else f"{text}, frames from column {self.table.label(self.frame)}"


def find_coordinates(sheet: Sheet, keys: PositionKeys) -> CoordinateColumns:
    table = _find_table(sheet, keys)
    frame = None if keys.frame is None else table.column("frame", keys.frame, table.filled, sheet.doubts)
    named = keys.coordinates() or _usual_coordinates(table, frame)
    east, north = (table.column(key, column, table.numeric, sheet.doubts) for key, column in named.items())
    columns = CoordinateColumns(table, east, north, tuple(named) == IN_DEGREES, frame)
    if len(set(columns.wanted())) < len(columns.wanted()):
        raise TableError("two keys name the same column", "Give each coordinate, and the frame, a column of its own")
    _check_names(columns)
    if frame is None:
        _check_unused_frames(table, sheet.doubts)
    return columns


def _find_table(sheet: Sheet, keys: PositionKeys) -> Table:
    """The usual names of coordinates mark the header, whatever titles lie above it."""
    hints = keys.hints()
    if not keys.coordinates():
        for pair in _USUAL_PAIRS:
            if named_header(sheet.sample, pair) is not None:
                return find_table(sheet, replace(hints, columns=pair))
    return find_table(sheet, hints)


def _usual_coordinates(table: Table, frame: int | None) -> dict[str, str | int]:
    """The keys that a user would have given, for a table that needs none."""
    pairs = [pair for pair in _USUAL_PAIRS if all(columns_called(name, table.names) for name in pair)]
    if len(pairs) == 1:
        return dict(zip(_USUAL_PAIRS[pairs[0]], pairs[0], strict=True))
    if pairs:
        raise TableError(f"several columns could be the coordinates: {table.label(*table.filled)}", _NAME_THEM)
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


def _check_unused_frames(table: Table, doubts: list[str]) -> None:
    """Frames that are read as one drop put every user there many times over."""
    may_go_on = len(table.first_rows) > SAMPLE_ROWS // 2
    for column, name in enumerate(table.names):
        values = table.values(column)
        n_frames = len(set(values))
        if _FRAME_NAME.fullmatch(fold(name)) and 0 < 2 * n_frames <= len(values) and (n_frames > 1 or may_go_on):
            doubts.append(
                f"every drop has all the rows, but column {table.label(column)} seems to hold frames. "
                f"Give `frame: {name}` for one frame a drop, or delete the column"
            )
            return
