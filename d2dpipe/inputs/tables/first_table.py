"""Where a table ends if another follows it in the same file, as in the exports of web analytics."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from d2dpipe.inputs.tables.header import COMMENT, is_missing, width
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import Row, fold, tidy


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


class FirstTable:
    """Passes on the rows of data of a table with the header `names`, up to the start of a second table.

    A second table is a blank row, perhaps titles, a header of its own, and a row with a number. Its header is told from
    a mistyped row of data by the words that it has in the columns that are `numeric` so far.
    """

    def __init__(self, names: list[str], numeric: list[int], is_text: bool) -> None:
        self._names = [fold(name) for name in names]
        self._numeric = numeric
        self._is_text = is_text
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
