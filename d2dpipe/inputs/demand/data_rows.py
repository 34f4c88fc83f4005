"""The items and counts of a table's rows of data, a batch at a time, with every row checked."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.demand.columns import Columns
from d2dpipe.inputs.tables.header import is_missing
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import BLANKS, Block, Row, Sheet, TableError, fold, quote, tidy, tidy_all
from d2dpipe.support.messages import counted

_BATCH_ROWS = 1 << 12


class Batch(NamedTuple):
    """Row numbers, tidy names, and the cells of the counts, which a log does not have."""

    numbers: np.ndarray
    items: pa.Array
    counts: pa.Array | list[str]


class BatchReader:
    """Takes a block's columns if they are plainly in order, and otherwise goes through its rows."""

    def __init__(self, sheet: Sheet, table: Columns, skip_blanks: bool) -> None:
        self.sheet = sheet
        self.table = table
        self.nameless_last: Row | None = None
        """A last row that has a count and no item, as the total of an export has. It is in no batch."""
        self._skip_blanks = skip_blanks
        self._first_table = table.without_second_table(sheet)
        self.left_out = self._first_table.left_out
        self._wanted = [column for column in (table.item, table.count) if column is not None]
        self._first = table.first_rows[0][0]
        # Rows that end in a separator have more cells than the table has columns.
        self._usual = max(len(table.names), min(len(cells) for _, cells in table.first_rows))
        # Files that were joined repeat their header. One cell rules out nearly every other row.
        self._header_key = None if table.header_row is None else table.names[self._wanted[0]]

    def __iter__(self) -> Iterator[Batch]:
        for block in self.sheet.blocks([*self._wanted, *range(len(self.table.names), self._usual)], self._usual):
            if (batch := self._from_columns(block)) is None:
                data = (row for row in block.rows if row[0] >= self._first)
                yield from self._from_rows(self._first_table.rows(data))
            elif len(batch.numbers):
                self._first_table.skip_past(int(batch.numbers[-1]))
                yield batch
        yield from self._from_rows(self._first_table.rest())

    def nameless(self, number: int) -> TableError:
        """The refusal of a row whose item is empty."""
        assert self.table.item is not None
        cause = f"the item in column {self.table.label(self.table.item)} is empty"
        return TableError(cause, "Name the item, or give `blanks: skip` to leave such rows out", number)

    def _from_columns(self, block: Block) -> Batch | None:
        if block.columns is None or block.numbers is None or self.nameless_last:
            return None
        start = int(np.searchsorted(block.numbers, self._first))
        numbers = block.numbers[start:]
        arrays = [array[start:] for array in block.columns]
        if len(numbers) and not self._first_table.may_skip_to(int(numbers[0])):
            return None
        keys = tidy_all(arrays[0])
        if _has(keys, "") or (self._header_key is not None and _has(keys, self._header_key)):
            return None
        if any(pc.any(pc.not_equal(array, "")).as_py() for array in arrays[len(self._wanted) :]):
            return None
        if self.table.item is None:
            keys = pa.array([f"row {number}" for number in numbers.tolist()], pa.string())
        if self.table.count is None:
            return Batch(numbers, keys, [])
        counts = arrays[len(self._wanted) - 1]
        if self._skip_blanks and not _all_begin_with_a_digit(counts):
            return None
        return Batch(numbers, keys, counts)

    def _from_rows(self, rows: Iterable[Row]) -> Iterator[Batch]:
        checked = self._checked(rows)
        while some := list(islice(checked, _BATCH_ROWS)):
            numbers, items, counts = zip(*some, strict=True)
            yield Batch(np.array(numbers), pa.array(items, pa.string()), list(counts))

    def _checked(self, rows: Iterable[Row]) -> Iterator[tuple[int, str, str]]:
        """Each row's number, item and count cell."""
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
                yield number, name, count_cell
            elif is_number(count_cell):
                self.nameless_last = (number, cells)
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
