"""Which columns of a table hold the items and the counts."""

import re
from dataclasses import dataclass

from d2dpipe.inputs.demand.options import Options
from d2dpipe.inputs.tables.header import COMMENT, width
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import Sheet, TableError, fold
from d2dpipe.inputs.tables.table import Table, find_table

_LABEL_NAME = re.compile(
    r"(.*[ _.-])?(id|user|client|year|date|time|timestamp|ts|rank|index|size|bytes|status)|.+id|#|"
)
_ORDER_NAME = re.compile(r"rank|index|#|year|month|week|day|date|time|timestamp")
_ROWS_OF_A_TABLE = 3


@dataclass
class Columns(Table):
    """A log has no `count`, and a table of only counts no `item`."""

    count: int | None = None
    item: int | None = None

    def may_count(self, column: int) -> bool:
        """False for numbers whose name says that they are identifiers, times or sizes."""
        return not _LABEL_NAME.fullmatch(fold(self.names[column]))


def find_columns(sheet: Sheet, options: Options) -> Columns:
    found = find_table(sheet, options.hints())
    table = Columns(found.names, found.header_row, found.first_rows)
    if not options.hints().names():
        _check_rows_above(sheet, table)
    item = sheet.item if options.item is None else options.item
    if options.count is not None:
        table.count = table.column("count", options.count, table.numeric, sheet.doubts)
    if item is not None:
        not_counts = [at for at in range(len(table.names)) if at != table.count]
        table.item = table.column("item", item, not_counts, sheet.doubts)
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
        sheet.doubts.append(
            f"{n_rows} rows with numbers above the header in row {table.header_row} were left out, but they may be "
            "another table. Settle which is meant by giving the names of its columns as `item` and `count`"
        )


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
