"""The columns of a table, as its header and its first rows show them."""

import re
from dataclasses import dataclass, field
from statistics import mode

from d2dpipe.inputs.tables.first_table import FirstTable
from d2dpipe.inputs.tables.header import COUNT_NAME, columns_called, find_start, width
from d2dpipe.inputs.tables.hints import Hints, position
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import Row, Sheet, TableError, fold, listing, quote, tidy

_ZERO_PADDED = re.compile(r"0\d+")


@dataclass
class Table:
    """A column is an index into `names`, which are empty without a header.

    `first_rows` are the sampled rows of data, which tell the columns that are `filled` and `numeric`.
    """

    names: list[str]
    header_row: int | None
    first_rows: list[Row]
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

    def without_second_table(self, sheet: Sheet) -> FirstTable:
        """A filter for the rows of data. Only a table that has a header is taken to have another below it."""
        numeric = [] if self.header_row is None else self.numeric
        return FirstTable(self.names, numeric, is_text=bool(sheet.separator))

    def describe_start(self) -> str:
        header = "no header" if self.header_row is None else f"header in row {self.header_row}"
        return f"from row {self.first_rows[0][0]}; {header}"

    def column(self, key: str, wanted: str | int, suitable: list[int], doubts: list[str]) -> int:
        """The column that a key names. Text is a name, and so are digits that the header has.

        An integer is a position, unless a column has that name and the one at the position is not `suitable`.
        """
        named = columns_called(str(wanted), self.names)
        at = position(wanted)
        if at is not None and 1 <= at <= len(self.names):
            if not named or named == [at - 1]:
                return at - 1
            if isinstance(wanted, int) and at - 1 in suitable:
                doubts.append(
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
        names = [tidy(cell) for cell in cells[: width(cells)]]
        top = Table(names, number, _above_first_gap(rows))
        first = top.without_second_table(sheet)
        return Table(names, number, [*first.rows(rows), *first.rest()])
    # Text may have a separator too many in a row, but a worksheet's cells are always in their columns.
    usual = mode(len(cells) for _, cells in rows) if sheet.separator else max(len(cells) for _, cells in rows)
    return Table([""] * max(width(cells) for _, cells in rows if len(cells) <= usual), None, rows)


def _above_first_gap(rows: list[Row]) -> list[Row]:
    first = rows[0][0]
    return [row for at, row in enumerate(rows) if row[0] == first + at]


def _is_numeric(name: str, values: list[str]) -> bool:
    """Generous, so that bad cells in the counts are reported and do not leave another column to be taken."""
    if COUNT_NAME.fullmatch(fold(name)):
        return True
    numbers = sum(is_number(value) and not _ZERO_PADDED.fullmatch(value) for value in values)
    return numbers > 0 and 2 * numbers >= len(values)
