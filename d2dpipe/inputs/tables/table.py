"""A table within a sheet: its columns, as its header and its first rows show them, and its rows of data.

The table ends where another follows it in the same file, as in the exports of web analytics.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from statistics import mode
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa

from d2dpipe.inputs.keys import Hints, position
from d2dpipe.inputs.tables.header import (
    COMMENT,
    COUNT_NAME,
    columns_called,
    find_start,
    header_names,
    is_missing,
    width,
)
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import Block, Row, Sheet, TableError, fold, listing, quote, tidy
from d2dpipe.inputs.tables.units import is_row_of_units

_ZERO_PADDED = re.compile(r"0\d+")
_ROWS_AT_A_TIME = 1 << 12

_Rows = TypeVar("_Rows")


@dataclass
class Table:
    """A column is an index into `names`, which are empty without a header.

    `first_rows` are the sampled rows of data, which tell the columns that are `filled` and `numeric`.
    `units` has a cell for each column if a row of units lies below the header, and is otherwise empty.
    """

    names: list[str]
    header_row: int | None
    first_rows: list[Row]
    units: list[str] = field(default_factory=list)
    filled: list[int] = field(init=False)
    numeric: list[int] = field(init=False)

    def __post_init__(self) -> None:
        self.filled = [at for at, name in enumerate(self.names) if name or self.values(at)]
        self.numeric = [at for at in self.filled if _is_numeric(self.names[at], self.values(at))]

    def values(self, column: int) -> list[str]:
        """The sampled cells that are not empty."""
        return [value for _, cells in self.first_rows if column < len(cells) and (value := tidy(cells[column]))]

    def label(self, *columns: int) -> str:
        return listing([quote(self.names[at]) if self.names[at] else f"no. {at + 1}" for at in columns])

    def describe_start(self) -> str:
        header = "no header" if self.header_row is None else f"header in row {self.header_row}"
        if self.units:
            header += ", with a row of units below it"
        return f"from row {self.first_rows[0][0]}; {header}"

    def column(self, key: str, wanted: str | int, suitable: list[int], warnings: list[str]) -> int:
        """The column that a key names. Text is a name, and so are digits that the header has.

        An integer is a position, unless a column has that name and the one at the position is not `suitable`.
        """
        named = columns_called(str(wanted), self.names)
        at = position(wanted)
        if at is not None and 1 <= at <= len(self.names):
            if not named or named == [at - 1]:
                return at - 1
            if isinstance(wanted, int) and at - 1 in suitable:
                warnings.append(
                    f"`{key}: {at}` was taken for a position, that of column {self.label(at - 1)}, but another "
                    f"column is called {at}. Settle it by giving `{key}` a name in quotes, such as `{key}: '{at}'`"
                )
                return at - 1
        if len(named) > 1:
            fix = f"Give `{key}` as a position: {' or '.join(str(at + 1) for at in named)}"
            raise TableError(f"{len(named)} columns are called {quote(str(wanted))}", fix, self.header_row)
        if named:
            return named[0]
        fix = f"Give `{key}` as a position, from 1 to {len(self.names)}"
        if any(self.names):
            fix = f"Name one of the columns: {self.label(*range(len(self.names)))}"
        elif at is None:
            fix += ", since the file has no header"
        if len(self.names) == 1:
            fix += ". If there should be more columns, give their `separator`"
        raise TableError(f"there is no column {quote(str(wanted)) if at is None else at}", fix, self.header_row)


def find_table(sheet: Sheet, hints: Hints) -> Table:
    if sheet.names:
        return Table(sheet.names, None, sheet.sample)
    start, has_header = find_start(sheet.sample, hints)
    number, cells = sheet.sample[start]
    rows = sheet.sample[start + 1 :] if has_header else sheet.sample[start:]
    if not rows:
        raise TableError("there are no rows below the header", "Add the rows of data", number)
    if has_header:
        names = header_names(cells, width(rows[0][1]))
        units = [tidy(cell) for cell in rows[0][1]] + [""] * len(names)
        may_be_units = bool(rows[1:]) and not _is_request(units, names, hints)
        if may_be_units and is_row_of_units(units, Table(names, number, rows[1:]).numeric):
            units = units[: len(names)]
            rows = rows[1:]
        else:
            units = []
        top = Table(names, number, _above_first_gap(rows))
        first = _FirstTable(top, sheet)
        return Table(names, number, [*first.rows(rows), *first.rest()], units)
    # Text may have a separator too many in a row, but a worksheet's cells are always in their columns.
    usual = mode(len(cells) for _, cells in rows) if sheet.separator else max(len(cells) for _, cells in rows)
    return Table([""] * max(width(cells) for _, cells in rows if len(cells) <= usual), None, rows)


def _is_request(cells: list[str], names: list[str], hints: Hints) -> bool:
    """A trace needs no numbers, so any row of it that has an item is data."""
    if not hints.is_trace:
        return False
    named = [at for column in hints.columns for at in columns_called(str(column), names)]
    numbered = [at - 1 for at in hints.positions() if 1 <= at <= len(names)]
    return any(cells[at] for at in named + numbered)


def _above_first_gap(rows: list[Row]) -> list[Row]:
    first = rows[0][0]
    return [row for at, row in enumerate(rows) if row[0] == first + at]


def _is_numeric(name: str, values: list[str]) -> bool:
    """Generous, so that bad cells in the counts are reported and do not leave another column to be taken."""
    if COUNT_NAME.fullmatch(fold(name)):
        return True
    numbers = sum(is_number(value) and not _ZERO_PADDED.fullmatch(value) for value in values)
    return numbers > 0 and 2 * numbers >= len(values)


class RowReader(ABC, Generic[_Rows]):
    """Gives a table's rows of data, many at a time, in the form that a subclass makes of them.

    It takes a block's columns if they are plainly in order, and otherwise goes through the block's rows.
    """

    def __init__(self, sheet: Sheet, table: Table, columns: list[int], width: int) -> None:
        """`columns` are those to read, and `width` is the number of cells to expect in a row."""
        self.sheet = sheet
        self._blocks = sheet.blocks(columns, width)
        self._first_row = table.first_rows[0][0]
        self._first_table = _FirstTable(table, sheet)
        self.left_out = self._first_table.left_out

    def __iter__(self) -> Iterator[_Rows]:
        for block in self._blocks:
            yield from self._read_block(block)
        yield from self._read_rows(self._first_table.rest())

    @abstractmethod
    def _from_columns(self, numbers: np.ndarray, arrays: list[pa.Array]) -> _Rows | None:
        """The rows with these numbers and columns, or None if any of them needs a closer look."""

    @abstractmethod
    def _checked(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows that are data. A faulty row is refused, and one that is skipped is counted in `left_out`."""

    @abstractmethod
    def _from_rows(self, rows: list[Row]) -> _Rows:
        """Some of the rows that `_checked` gave."""

    def _read_block(self, block: Block) -> Iterator[_Rows]:
        if block.columns is not None and block.numbers is not None:
            start = int(np.searchsorted(block.numbers, self._first_row))
            numbers = block.numbers[start:]
            if not len(numbers):
                return
            if self._first_table.may_skip_to(int(numbers[0])):
                whole = self._from_columns(numbers, [array[start:] for array in block.columns])
                if whole is not None:
                    self._first_table.skip_past(int(numbers[-1]))
                    yield whole
                    return
        data = (row for row in block.rows if row[0] >= self._first_row)
        yield from self._read_rows(self._first_table.rows(data))

    def _read_rows(self, rows: Iterable[Row]) -> Iterator[_Rows]:
        checked = self._checked(rows)
        while some := list(islice(checked, _ROWS_AT_A_TIME)):
            yield self._from_rows(some)


@dataclass
class LeftOut:
    """The rows below a table's header that were not read as data."""

    second_table_start: int | None = None
    n_in_second_table: int = 0
    n_blanks: int = 0
    n_headers: int = 0

    def notes(self) -> list[str]:
        notes = []
        if self.second_table_start is not None:
            notes.append(f"a second table left out: {self.n_in_second_table:,} rows from row {self.second_table_start}")
        if self.n_blanks:
            notes.append(f"rows with a blank skipped: {self.n_blanks:,}")
        if self.n_headers:
            notes.append(f"repeated headers skipped: {self.n_headers:,}")
        return notes


class _FirstTable:
    """Passes on the rows of data of a table, up to the start of a second table.

    A second table is a blank row, perhaps titles, a header of its own, and a row with a number. Its header is told from
    a mistyped row of data by the words that it has in the columns that are numeric so far.
    """

    def __init__(self, table: Table, sheet: Sheet) -> None:
        self._names = [fold(name) for name in table.names]
        # Only a table that has a header is taken to have another below it.
        self._numeric = [] if table.header_row is None else table.numeric
        self._is_text = bool(sheet.separator)
        self._previous: Row | None = None
        self._n_gaps = 0
        self._held: list[Row] = []
        """The rows since a blank row, while they may be the top of a second table."""
        self._holds_header = False
        self.left_out = LeftOut()

    def rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Those of the next rows that belong to the first table. `rest` gives any that are still held at the end."""
        for row in rows:
            if self.left_out.second_table_start is not None:
                self.left_out.n_in_second_table += 1
                continue
            cells = row[1]
            after_gap = self._follows_gap(row[0])
            self._n_gaps += after_gap
            self._previous = row
            if self._holds_header and any(map(is_number, cells)):
                self.left_out.second_table_start = self._held[0][0]
                self.left_out.n_in_second_table = len(self._held) + 1
                self._held = []
                continue
            if self._holds_header:
                yield from self.rest()
            may_begin = bool(self._numeric and (after_gap or self._held))
            if may_begin and _is_title(cells):
                self._held.append(row)
            elif may_begin and self._is_another_header(cells):
                self._held.append(row)
                self._holds_header = True
            else:
                yield from self.rest()
                yield row

    def rest(self) -> list[Row]:
        """The rows that were held back, and have turned out to begin no table."""
        held = self._held
        self._held = []
        self._holds_header = False
        return held

    def may_skip_to(self, number: int) -> bool:
        """Whether rows that begin at this number, and have no blank row among them, are sure to be in the table."""
        if not self._numeric:
            return True
        return self.left_out.second_table_start is None and not self._held and not self._follows_gap(number)

    def skip_past(self, number: int) -> None:
        self._previous = (number, [])

    def _follows_gap(self, number: int) -> bool:
        if self._previous is None or number == self._previous[0] + 1:
            return False
        previous, cells = self._previous
        line_breaks = "".join(cells).count("\n") if self._is_text else 0
        return number > previous + line_breaks + 1

    def _is_another_header(self, cells: list[str]) -> bool:
        names = [fold(cell) for cell in cells[: width(cells)]]
        if names == self._names or any(map(is_number, names)):
            return False
        in_numeric_columns = [name for at, name in enumerate(names) if at in self._numeric]
        if any(is_missing(name) or name[0].isdecimal() for name in in_numeric_columns):
            return False
        # Where blank rows lie between the rows of data too, one more says nothing.
        return self._n_gaps == 1 or len(names) != len(self._names) or bool(set(names) & set(self._names) - {""})


def _is_title(cells: list[str]) -> bool:
    filled = [text for cell in cells if (text := tidy(cell))]
    if COMMENT.match(cells[0].strip()) and not is_number(filled[-1]):
        return True
    return len(filled) == 1 and not is_number(filled[0])
