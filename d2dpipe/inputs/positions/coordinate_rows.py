"""The cells of the coordinates and the frames, a batch of rows at a time, with every row checked."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.positions.coordinate_columns import CoordinateColumns
from d2dpipe.inputs.tables.header import is_missing
from d2dpipe.inputs.tables.numbers import PLAIN_NUMBER
from d2dpipe.inputs.tables.sheet import BLANKS, Block, Row, Sheet, TableError, fold, tidy, tidy_all
from d2dpipe.support.messages import counted

_BATCH_ROWS = 1 << 12


class CoordinateBatch(NamedTuple):
    """A coordinate is an array of finite or plainly written numbers, or else a list of cells."""

    numbers: np.ndarray
    east: pa.Array | list[str]
    north: pa.Array | list[str]
    frames: pa.Array | None


class CoordinateRows:
    """Takes a block's columns if they are plainly in order, and otherwise goes through its rows."""

    def __init__(self, sheet: Sheet, columns: CoordinateColumns, skip_blanks: bool) -> None:
        self._sheet = sheet
        self._columns = columns
        self._table = columns.table
        self._skip_blanks = skip_blanks
        self._first = self._table.first_rows[0][0]
        self._first_table = self._table.without_second_table(sheet)
        self.left_out = self._first_table.left_out

    def __iter__(self) -> Iterator[CoordinateBatch]:
        for block in self._sheet.blocks(self._columns.wanted(), len(self._table.names)):
            if (batch := self._from_columns(block)) is None:
                data = (row for row in block.rows if row[0] >= self._first)
                yield from self._from_rows(self._first_table.rows(data))
            else:
                self._first_table.skip_past(int(batch.numbers[-1]))
                yield batch
        yield from self._from_rows(self._first_table.rest())

    def _from_columns(self, block: Block) -> CoordinateBatch | None:
        if block.columns is None or block.numbers is None:
            return None
        start = int(np.searchsorted(block.numbers, self._first))
        numbers = block.numbers[start:]
        if not len(numbers) or not self._first_table.may_skip_to(int(numbers[0])):
            return None
        east, north, *frame_cells = (array[start:] for array in block.columns)
        if not _is_plain(east) or not _is_plain(north):
            return None
        frames = tidy_all(frame_cells[0]) if frame_cells else None
        if frames is not None and any(map(is_missing, frames.unique().to_pylist())):
            return None
        return CoordinateBatch(numbers, east, north, frames)

    def _from_rows(self, rows: Iterable[Row]) -> Iterator[CoordinateBatch]:
        checked = self._checked(rows)
        while some := list(islice(checked, _BATCH_ROWS)):
            numbers = np.array([number for number, _ in some])
            east, north, *frame_cells = ([cells[at] for _, cells in some] for at in self._columns.wanted())
            frames = pa.array(map(tidy, frame_cells[0]), pa.string()) if frame_cells else None
            yield CoordinateBatch(numbers, east, north, frames)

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
        is_shifted = self._sheet.separator == BLANKS and max(self._columns.wanted()) < len(cells) < width
        if self._sheet.separator and (is_long or is_shifted):
            cause = f"the row has {counted(len(cells), 'cell')}, but the table has {counted(width, 'column')}"
            fix = f"Complete or mend the row. The file was read as {self._sheet.notes[0]}; `separator` changes that"
            raise TableError(cause, fix, number)


def _is_plain(array: pa.Array) -> bool:
    if pa.types.is_string(array.type):
        return pc.match_substring_regex(array, PLAIN_NUMBER).true_count == len(array)
    return pc.is_finite(array).true_count == len(array)
