"""Which columns of a table hold the items and the counts."""

import re
from dataclasses import dataclass, field
from statistics import mode

from d2dpipe.inputs.demand.header import COUNT_NAME, columns_called, find_start, width
from d2dpipe.inputs.demand.numbers import is_number
from d2dpipe.inputs.demand.options import Options, position
from d2dpipe.inputs.demand.sheet import Row, Sheet, TableError, fold, listing, quote, tidy

_LABEL_NAME = re.compile(
    r"(.*[ _.-])?(id|user|client|year|date|time|timestamp|ts|rank|index|size|bytes|status)|.+id|#|"
)
_ORDER_NAME = re.compile(r"rank|index|#|year|month|week|day|date|time|timestamp")
_ZERO_PADDED = re.compile(r"0\d+")


@dataclass
class Columns:
    """Columns are indices into `names`. A log has no `count`, and a table of only counts no `item`.

    `first_rows` are the sampled rows of data, which tell the columns that are `filled` and `numeric`.
    """

    names: list[str]
    header_row: int | None
    first_rows: list[Row]
    count: int | None = None
    item: int | None = None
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

    def may_count(self, column: int) -> bool:
        """False for numbers whose name says that they are identifiers, times or sizes."""
        return not _LABEL_NAME.fullmatch(fold(self.names[column]))


def find_columns(sheet: Sheet, options: Options) -> Columns:
    table = Columns(sheet.names, None, sheet.sample) if sheet.names else _find_table(sheet, options)
    item = sheet.item if options.item is None else options.item
    if options.count is not None:
        table.count = _column(table, "count", options.count, sheet.doubts)
    if item is not None:
        table.item = _column(table, "item", item, sheet.doubts)
        if table.count == table.item:
            raise TableError("`count` and `item` name the same column", "For a log of requests, give only `item`")
        return table
    if table.count is None:
        table.count = _sole_count(table)
    others = [at for at in table.filled if at != table.count and table.values(at)]
    table.item = min(others, key=lambda at: _orders_rows(table.names[at], at in table.numeric), default=None)
    return table


def _find_table(sheet: Sheet, options: Options) -> Columns:
    start, has_header = find_start(sheet.sample, options)
    (number, cells), rows = sheet.sample[start], sheet.sample[start + has_header :]
    if not rows:
        raise TableError("there are no rows below the header", "Add a row for each item or request", number)
    if has_header:
        return Columns([tidy(cell) for cell in cells[: width(cells)]], number, rows)
    # Text may have a separator too many in a row, but a worksheet's cells are always in their columns.
    usual = mode(len(cells) for _, cells in rows) if sheet.separator else max(len(cells) for _, cells in rows)
    return Columns([""] * max(width(cells) for _, cells in rows if len(cells) <= usual), None, rows)


def _column(table: Columns, key: str, wanted: str | int, doubts: list[str]) -> int:
    """An integer is a position where it can be one. Text is a name, and so are digits that the header has."""
    named, at = columns_called(str(wanted), table.names), position(wanted)
    if at is not None and 1 <= at <= len(table.names):
        usable = at - 1 in table.numeric if key == "count" else at - 1 != table.count
        if not named or (isinstance(wanted, int) and usable):
            if named and named != [at - 1]:
                doubts.append(
                    f"`{key}: {at}` was taken for a position, that of column {table.label(at - 1)}, but another "
                    f"column is called {at}. Settle it by giving `{key}` a name in quotes, such as `{key}: '{at}'`"
                )
            return at - 1
    if len(named) > 1:
        fix = f"Give `{key}` as a position: {' or '.join(str(at + 1) for at in named)}"
        raise TableError(f"{len(named)} columns are called {quote(str(wanted))}", fix, table.header_row)
    if named:
        return named[0]
    fix = f"Give `{key}` as a position, from 1 to {len(table.names)}"
    if any(table.names):
        fix = f"Name one of the columns: {table.label(*range(len(table.names)))}"
    elif at is None:
        fix += ", since the file has no header"
    if len(table.names) == 1:
        fix += ". If there should be more columns, give their `separator`"
    raise TableError(f"there is no column {quote(str(wanted)) if at is None else at}", fix, table.header_row)


def _is_numeric(name: str, values: list[str]) -> bool:
    """Generous, so that bad cells in the counts are reported and do not leave another column to be taken."""
    if COUNT_NAME.fullmatch(fold(name)):
        return True
    numbers = sum(is_number(value) and not _ZERO_PADDED.fullmatch(value) for value in values)
    return numbers > 0 and 2 * numbers >= len(values)


def _orders_rows(name: str, numeric: bool) -> bool:
    """Whether a column ranks or dates the rows. pandas writes its row numbers without a name."""
    return bool(_ORDER_NAME.fullmatch(fold(name))) if name else numeric


def _sole_count(table: Columns) -> int:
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
