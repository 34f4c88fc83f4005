"""A table of demand: which columns hold the items and the counts, and what its rows say in them.

Every row is checked. The column of counts has one decimal mark, which its cells must settle.
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.demand.counts import MAX_COUNT
from d2dpipe.inputs.demand.methods import MethodCounter
from d2dpipe.inputs.keys import DemandKeys
from d2dpipe.inputs.tables.header import COMMENT, is_missing, width
from d2dpipe.inputs.tables.numbers import MARKS, is_number, readings
from d2dpipe.inputs.tables.sheet import (
    BLANKS,
    Row,
    Sheet,
    StoredNumber,
    TableError,
    as_cell,
    fold,
    quote,
    tidy,
    tidy_all,
)
from d2dpipe.inputs.tables.table import RowReader, Table, find_table
from d2dpipe.model.network import Floats
from d2dpipe.support.messages import counted

_LABEL_NAME = re.compile(
    r"(.*[ _.-])?(id|user|client|year|date|time|timestamp|ts|rank|index|size|bytes|status)|.+id|#|"
)
_ORDER_NAME = re.compile(r"rank|index|#|year|month|week|day|date|time|timestamp")
_ROWS_OF_A_TABLE = 3

_SKIP_BLANKS = "Write the count, or give `blanks: skip` to leave such rows out"


@dataclass
class DemandTable(Table):
    """A log has no `count`, and a table of only counts no `item`."""

    count: int | None = None
    item: int | None = None

    def may_count(self, column: int) -> bool:
        """False for numbers whose name says that they are identifiers, times or sizes."""
        return not _LABEL_NAME.fullmatch(fold(self.names[column]))


def find_demand_table(sheet: Sheet, keys: DemandKeys) -> DemandTable:
    found = find_table(sheet, keys.hints())
    table = DemandTable(found.names, found.header_row, found.first_rows, found.units)
    if not keys.hints().names():
        _check_rows_above(sheet, table)
    item = sheet.item if keys.item is None else keys.item
    if keys.count is not None:
        table.count = table.column("count", keys.count, table.numeric, sheet.warnings)
    if item is not None:
        not_counts = [at for at in range(len(table.names)) if at != table.count]
        table.item = table.column("item", item, not_counts, sheet.warnings)
        if table.count == table.item:
            raise TableError("`count` and `item` name the same column", "For a log of requests, give only `item`")
        return table
    if table.count is None:
        table.count = _sole_count(table)
    others = [at for at in table.filled if at != table.count and table.values(at)]
    table.item = min(others, key=lambda at: _orders_rows(table.names[at], at in table.numeric), default=None)
    return table


def _check_rows_above(sheet: Sheet, table: Table) -> None:
    """Speak up if what was passed over as titles may be a table."""
    above = [cells for number, cells in sheet.sample if number < (table.header_row or 0)]
    n_rows = sum(width(cells) > 1 and any(map(is_number, cells)) and not COMMENT.match(cells[0]) for cells in above)
    if n_rows >= _ROWS_OF_A_TABLE:
        sheet.warnings.append(
            f"{n_rows} rows with numbers above the header in row {table.header_row} were left out, but they may be "
            "another table. Settle which is meant by giving the names of its columns as `item` and `count`"
        )


def _orders_rows(name: str, numeric: bool) -> bool:
    """Whether a column ranks or dates the rows. pandas writes its row numbers without a name."""
    return bool(_ORDER_NAME.fullmatch(fold(name))) if name else numeric


def _sole_count(table: DemandTable) -> int:
    fix = (
        "Name the column of counts with `count` or, for a log with a row per request, the items with `item` alone: "
        "{file: PATH, item: COLUMN} in a config, or --item COLUMN for d2dpipe fit. COLUMN is a name or a position"
    )
    numeric = table.numeric
    if not numeric:
        raise TableError(f"no column holds numbers; the columns are {table.label(*table.filled)}", fix)
    if len(numeric) > 1:
        raise TableError(f"several columns could be the count: {table.label(*numeric)}", fix)
    if any(table.names) and not table.may_count(numeric[0]):
        raise TableError(f"the only numeric column, {table.label(*numeric)}, does not seem to hold counts", fix)
    return numeric[0]


class DemandRows(NamedTuple):
    """Row numbers, tidy names, and the cells of the counts, which a log does not have."""

    numbers: np.ndarray
    items: pa.Array
    counts: pa.Array | list[str]


class DemandRowReader(RowReader[DemandRows]):
    """Reads the item and the count of each row."""

    def __init__(self, sheet: Sheet, table: DemandTable, skip_blanks: bool) -> None:
        self.table = table
        self.nameless_last: Row | None = None
        """A last row that has a count and no item, as the total of an export has. It is not among the rows given."""
        self._skip_blanks = skip_blanks
        self._wanted = [column for column in (table.item, table.count) if column is not None]
        # Rows that end in a separator have more cells than the table has columns.
        self._usual = max(len(table.names), min(len(cells) for _, cells in table.first_rows))
        # Files that were joined repeat their header. One cell rules out nearly every other row.
        self._header_key = None if table.header_row is None else table.names[self._wanted[0]]
        self._beyond_header = range(len(table.names), self._usual)
        self.methods = MethodCounter(table)
        self._columns = list(dict.fromkeys([*self._wanted, *self._beyond_header, *self.methods.columns]))
        super().__init__(sheet, table, self._columns, self._usual)

    def nameless(self, number: int) -> TableError:
        """The refusal of a row whose item is empty."""
        assert self.table.item is not None
        cause = f"the item in column {self.table.label(self.table.item)} is empty"
        return TableError(cause, "Name the item, or give `blanks: skip` to leave such rows out", number)

    def _from_columns(self, numbers: np.ndarray, arrays: list[pa.Array]) -> DemandRows | None:
        if self.nameless_last:
            return None
        items = tidy_all(arrays[0])
        if _has(items, "") or (self._header_key is not None and _has(items, self._header_key)):
            return None
        by_column = dict(zip(self._columns, arrays, strict=True))
        if any(pc.any(pc.not_equal(by_column[column], "")).as_py() for column in self._beyond_header):
            return None
        if self.table.item is None:
            items = pa.array([f"row {number}" for number in numbers.tolist()], pa.string())
        counts = [] if self.table.count is None else by_column[self.table.count]
        if self._skip_blanks and self.table.count is not None and not _all_begin_with_a_digit(counts):
            return None
        self.methods.add_columns(by_column)
        return DemandRows(numbers, items, counts)

    def _from_rows(self, rows: list[Row]) -> DemandRows:
        numbers = np.array([number for number, _ in rows])
        items = pa.array([item for _, (item, _) in rows], pa.string())
        return DemandRows(numbers, items, [count for _, (_, count) in rows])

    def _checked(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows that are data, each with two cells: its item and its count."""
        width = len(self.table.names)
        item = self.table.item
        count = self.table.count
        header = [fold(name) for name in self.table.names]
        for number, cells in rows:
            if self.nameless_last:
                raise self.nameless(self.nameless_last[0])
            if len(cells) != width:
                lacks_only_its_count = width == 2 and len(cells) == count == 1
                if self.sheet.separator and not (self._skip_blanks and lacks_only_its_count):
                    self._check_width(number, cells)
                cells = cells + [""] * (width - len(cells))
            key = tidy(cells[self._wanted[0]])
            name = f"row {number}" if item is None else key
            count_cell = "" if count is None else cells[count]
            if key == self._header_key and [fold(cell) for cell in cells[:width]] == header:
                self.left_out.n_headers += 1
            elif self._skip_blanks and (not name or (count is not None and is_missing(count_cell))):
                self.left_out.n_blanks += 1
            elif name:
                self.methods.add_row(cells)
                yield number, [name, count_cell]
            elif is_number(count_cell):
                self.nameless_last = (number, cells)
            elif not is_missing(count_cell):
                cause = f"the row has no item, and {quote(count_cell)} is not a number"
                raise TableError(cause, "Delete the row if it holds units or a note, and otherwise complete it", number)
            else:
                raise self.nameless(number)

    def _check_width(self, number: int, cells: list[str]) -> None:
        """Refuse a row of text whose cells may not be in their columns."""
        width, blanks = len(self.table.names), self.sheet.separator == BLANKS
        if len(cells) == 1 < width:
            cause = f"the row has only {quote(cells[0])}, but the table has {width} columns"
            raise TableError(cause, "Complete the row, or delete it if it is a note or was cut short", number)
        cause = f"the row has {len(cells)} cells, but the table has {counted(width, 'column')}"
        # Cells pushed to the right leave no trace beyond the header if the last column is empty.
        hidden_shift = len(cells) > self._usual and width - 1 not in self._wanted
        if hidden_shift or "".join(cells[width:]).strip():
            if not ((blanks or self.table.header_row is None) and self._item_is_in_place(cells)):
                fix = (
                    "Name every column, and put quotes around a name or a number that contains the separator, "
                    f'as in "1,234". The file was read as {self.sheet.notes[0]}; `separator` changes that'
                )
                raise TableError(cause, fix, number)
        # An empty cell between blanks leaves no trace, so the cells after it move to the left.
        elif blanks and not self._item_is_in_place(cells):
            raise TableError(cause, "Complete the row, or delete it", number)

    def _item_is_in_place(self, cells: list[str]) -> bool:
        """Whether a ragged row of a log has numbers just where the other rows have them, up to its item's end."""
        item, numeric = self.table.item, self.table.numeric
        if item is None or self.table.count is not None or item >= len(cells):
            return False
        # Only a number shows where a name ends, if the row is too long.
        if len(cells) > len(self.table.names) and not {item, item + 1} & set(numeric):
            return False
        end = item + (1 if item in numeric else 2)
        return all(is_number(cell) == (at in numeric) for at, cell in enumerate(cells[:end]))


def _has(array: pa.Array, text: str) -> bool:
    return bool(pc.any(pc.equal(array, text)).as_py())


def _all_begin_with_a_digit(array: pa.Array) -> bool:
    return pc.match_substring_regex(array.cast(pa.string()), r"^\d").true_count == len(array)


class CountReader:
    """Reads the column of counts. Any later cell may settle the decimal mark, so each cell is read with both."""

    def __init__(self, column: str, decimal: str | None) -> None:
        self.column, self.decimal = column, decimal
        self.all_whole = True
        # The first cell, with its row, that has only one reading, by mark; and the first that has two.
        self._proofs: dict[str, tuple[int, str]] = {}
        self._ambiguous: tuple[int, str] | None = None
        self._ambiguous_marks: set[str] = set()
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
        if self._ambiguous is None:
            return MARKS.index(mark or "."), []
        row, text = self._ambiguous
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
            self._ambiguous = self._ambiguous or (row, text)
            self._ambiguous_marks.add(text[-4])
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
        marks, thousands = self._ambiguous_marks, self._has_whole and self._has_trailing_zero
        if marks == {","} and (separator == "," or (thousands and separator != ";")):
            return "."
        if marks == {"."} and thousands and separator == ";":
            return ","
        # With a point in every count, both readings give the same request probabilities.
        if marks == {"."} and not self._lacks_point and separator != ";":
            return "."
        cause = f"{quote(text)} is ambiguous: its mark may separate thousands or decimals, and no other count tells"
        raise TableError(cause, "Give the decimal mark with `decimal`, as '.' or ','", row)
