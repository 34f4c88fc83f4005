"""Reading the cells of coordinates. Both columns have one decimal mark, which their cells must settle."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.numbers import MARKS, readings
from d2dpipe.inputs.tables.sheet import StoredNumber, TableError, quote
from d2dpipe.model.network import Floats

_POINT = MARKS.index(".")
_COMMA = MARKS.index(",")
_WHOLE = r"^-?\d+([eE][-+]?\d+)?$"
_MAYBE_THOUSANDS = r"^-?[1-9]\d{0,2}\.\d{3}$"


class CoordinateReader:
    """Any later cell may settle the decimal mark, so each cell is read with both."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal = decimal
        self._against: dict[int, tuple[int, str]] = {}
        """For a mark, the first row and cell that is no number with it."""
        self._doubtful: dict[str, tuple[int, str]] = {}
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
            if (is_doubtful := abs(values[mark]) < abs(values[other])).any():
                self._doubtful.setdefault(MARKS[mark], first(is_doubtful))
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
        if not self._doubtful or (self._doubtful.keys() == {"."} and separator != ";"):
            return _POINT
        row, cell = min(self._doubtful.values())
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
