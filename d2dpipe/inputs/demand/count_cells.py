"""Reading the cells of counts. A whole column has one decimal mark, which its cells must settle."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.demand.ranking import MAX_COUNT
from d2dpipe.inputs.tables.header import is_missing
from d2dpipe.inputs.tables.numbers import MARKS, readings
from d2dpipe.inputs.tables.sheet import StoredNumber, TableError, as_cell, quote
from d2dpipe.model.network import Floats

_SKIP_BLANKS = "Write the count, or give `blanks: skip` to leave such rows out"


class CountReader:
    """Reads a column in blocks. Any later cell may settle the decimal mark, so each cell is read with both."""

    def __init__(self, column: str, decimal: str | None) -> None:
        self.column, self.decimal = column, decimal
        self.all_whole = True
        # The first cell, with its row, that has only one reading, by mark; and the first that has two.
        self._proofs: dict[str, tuple[int, str]] = {}
        self._doubtful: tuple[int, str] | None = None
        self._doubtful_marks: set[str] = set()
        self._has_whole = self._has_trailing_zero = self._lacks_point = False

    def read(self, numbers: np.ndarray, cells: pa.Array | list[str]) -> Floats:
        """The cells' values, in a row for each of `MARKS`. A cell that is no number with a mark is 0 with it."""
        values = np.full((2, len(cells)), np.nan)
        if not isinstance(cells, list):
            plain = np.ones(len(cells), bool)
            if pa.types.is_string(cells.type):
                digits = pc.match_substring_regex(cells, r"^\d{1,18}$").fill_null(False)
                plain = digits.to_numpy(zero_copy_only=False)
            values[:, plain] = cells.filter(plain).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        done = (values[0] >= 0) & (values[0] <= MAX_COUNT)
        if (values[0, done] > 0).any():
            self._has_whole = self._lacks_point = True
        others = np.flatnonzero(~done)
        texts = cells if isinstance(cells, list) else map(as_cell, cells.take(others).to_pylist())
        if others.size:
            values[:, others] = np.transpose(list(map(self._read_cell, numbers[others].tolist(), texts)))
        self.all_whole &= bool((values[0] % 1 == 0).all()) and not self._proofs.keys() & {","}
        return values

    def settle(self, separator: str) -> tuple[int, list[str]]:
        """The index of the column's mark in `MARKS`, and a note for the log if a cell could be read two ways."""
        if len(self._proofs) == 2:
            (first, one), (second, other) = sorted(self._proofs.values())
            cause = f"{quote(other)} and {quote(one)} in row {first} use points and commas differently"
            raise TableError(cause, f"Write all of column {self.column} one way", second)
        mark = self.decimal or next(iter(self._proofs), None)
        if self._doubtful is None:
            return MARKS.index(mark or "."), []
        row, text = self._doubtful
        index = MARKS.index(mark or self._infer_mark(separator, row, text))
        return index, [f"{quote(text)} read as {readings(text)[index]:g}"]

    def _read_cell(self, row: int, cell: str) -> tuple[float, float]:
        text = cell.strip()
        point, comma = (float(text),) * 2 if isinstance(cell, StoredNumber) or text.isdecimal() else readings(text)
        self._check(row, text, comma if point is None else point)
        if point is None or comma is None:
            mark = "," if point is None else "."
            if self.decimal not in (None, mark):
                cause = f"{quote(text)} in column {self.column} is not a number with the decimal mark {self.decimal!r}"
                raise TableError(cause, "Correct the cell, or `decimal`", row)
            self._proofs.setdefault(mark, (row, text))
        elif point != comma:
            self._doubtful = self._doubtful or (row, text)
            self._doubtful_marks.add(text[-4])
            self._has_trailing_zero |= text.endswith("0")
        self._has_whole |= text.isdecimal() and point != 0
        self._lacks_point |= "." not in text and text != "0"
        return point or 0.0, comma or 0.0

    def _check(self, row: int, text: str, value: float | None) -> None:
        if not text:
            fix = f"{_SKIP_BLANKS}. If the cell is a formula, save the file from a spreadsheet first"
            raise TableError(f"the count in column {self.column} is empty", fix, row)
        if value is None or not math.isfinite(value):
            fix = (
                "Correct it or delete the row. If this row is the header, name its column of counts with `count`. "
                "If it begins a second table, put one blank row above it"
            )
            if is_missing(text):
                fix = _SKIP_BLANKS
            raise TableError(f"{quote(text)} in column {self.column} is not a number", fix, row)
        if value < 0:
            raise TableError(f"{quote(text)} in column {self.column} is negative", "A count must be 0 or more", row)
        if value > MAX_COUNT:
            raise TableError(f"the count {quote(text)} is above {MAX_COUNT:g}", "Correct it", row)

    def _infer_mark(self, separator: str, row: int, text: str) -> str:
        """The decimal mark of a column where every mark has three digits after it, as in 1.234."""
        # No format writes the fraction 1.230 beside a bare 980: it would be 1.23, or 980.000.
        marks, thousands = self._doubtful_marks, self._has_whole and self._has_trailing_zero
        if marks == {","} and (separator == "," or (thousands and separator != ";")):
            return "."
        if marks == {"."} and thousands and separator == ";":
            return ","
        # With a point in every count, both readings give the same request probabilities.
        if marks == {"."} and not self._lacks_point and separator != ";":
            return "."
        cause = f"{quote(text)} is ambiguous: its mark may separate thousands or decimals, and no other count tells"
        raise TableError(cause, "Give the decimal mark with `decimal`, as '.' or ','", row)
