"""Measured demand from a table of counts per item, or from a trace with a row per request."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.demand.counts import Demand, describe_table, rank
from d2dpipe.inputs.demand.table import CountReader, DemandRowReader, DemandRows, DemandTable, find_demand_table
from d2dpipe.inputs.demand.totals import ROUNDING, TotalFinder, dropped, is_total, lump_warning
from d2dpipe.inputs.keys import DemandKeys
from d2dpipe.inputs.tables.formats import open_file
from d2dpipe.inputs.tables.header import COUNT_NAME
from d2dpipe.inputs.tables.numbers import MARKS, readings
from d2dpipe.inputs.tables.sheet import Sheet, TableError, fold, listing, quote
from d2dpipe.model.network import Floats

MAX_ITEMS = 20_000_000
MAX_NAME_BYTES = 2_000_000_000
"""The most that the names of the distinct items may take together."""

_LEAST_ROWS = 1 << 20
_LEAST_BYTES = 1 << 25
_TIME_NAME = re.compile(r"(.*[ _.-])?(time|timestamp|ts)")

_Ranked: TypeAlias = tuple[tuple[str, ...], Floats, str]
"""The items and their counts by rank, and the figures for the log."""


def read_demand(
    path: Path,
    keys: DemandKeys = DemandKeys(),  # noqa: B008
    progress: Callable[[int, int], None] | None = None,
) -> Demand:
    """Read any file that docs/demand.md describes. `progress` is called with the bytes read and the file's size.

    Equal counts rank by name, so that the order of the rows does not matter. Bad input raises a ValueError that names
    the file, the row and the cause.
    """
    with open_file(path, keys.hints()) as file:
        sheet = file.sheet
        size = path.stat().st_size
        table = find_demand_table(sheet, keys)
        reader = DemandRowReader(sheet, table, skip_blanks=keys.blanks == "skip")
        all_rows = reader if progress is None else _reported(reader, file.bytes_read, size, progress)
        count = _count_requests if table.count is None else _sum_counts
        items, counts, figures = count(all_rows, reader, keys)
    sheet.warnings.extend(reader.methods.warnings())
    if progress:
        progress(size, size)
    notes = [figures, _describe(sheet, table), *file.notes(), *reader.left_out.notes()]
    return Demand(counts, items, "; ".join(notes), tuple(f"{path.name}: {warning}" for warning in sheet.warnings))


def _reported(
    all_rows: Iterable[DemandRows], tell: Callable[[], int], size: int, progress: Callable[[int, int], None]
) -> Iterator[DemandRows]:
    done = 0
    for rows in all_rows:
        done = max(done, min(tell(), size))
        progress(done, size)
        yield rows


def _describe(sheet: Sheet, table: DemandTable) -> str:
    counts = "one request per row" if table.count is None else f"counts from column {table.label(table.count)}"
    items = "items named by row" if table.item is None else f"items from column {table.label(table.item)}"
    if sheet.names:
        return f"{counts}, {items}"
    return f"{counts}, {items}, {table.describe_start()}"


def _by_name(items: pa.Array, counts: Floats) -> tuple[tuple[str, ...], Floats]:
    order = pc.sort_indices(items)
    return rank(items.take(order).to_pylist(), counts[order.to_numpy()])


def _kept(items: pa.Array, counts: Floats, sheet: Sheet, keys: DemandKeys) -> np.ndarray:
    """Which items are not dropped. An empty `drop` says that every item is a file."""
    kept = np.ones(len(items), bool)
    if keys.drop:
        kept = ~dropped(items, keys.drop)
        if not counts[kept].any():
            raise TableError("`drop` leaves no item with a request", "Drop fewer items")
        share = counts[~kept].sum() / counts.sum()
        sheet.notes.append(f"dropped {listing([quote(name) for name in keys.drop])}, {share:.1%} of the requests")
    if keys.drop != () and (warning := lump_warning(items, np.where(kept, counts, 0))):
        sheet.warnings.append(warning)
    return kept


def _count_requests(all_rows: Iterable[DemandRows], reader: DemandRowReader, keys: DemandKeys) -> _Ranked:
    sheet = reader.sheet
    sums = _ItemSums()
    rows = None
    for rows in all_rows:
        sums.add(rows.items)
    sums.merge()
    if rows is None:
        raise TableError("there are no rows below the header", "Add a row for each request")
    last = rows.items[-1].as_py()
    may_be_total = not sheet.names and is_total(last) and last not in (keys.drop or ())
    if may_be_total and sums.n_rows[sums.items.index(last).as_py()] == 1:
        fix = "Name it in `drop`, or move the row up if it is a request"
        raise TableError(f"{quote(last)} looks like a total", fix, int(rows.numbers[-1]))
    _check_is_log(sheet, reader.table, keys, len(sums.items), int(sums.n_rows.sum()))
    counts = sums.n_rows.astype(np.float64)
    kept = _kept(sums.items, counts, sheet, keys)
    figures = f"requests: {sums.n_rows[kept].sum():,}, items kept: {kept.sum():,}"
    return *_by_name(sums.items.filter(kept), counts[kept]), figures


def _check_is_log(sheet: Sheet, table: DemandTable, keys: DemandKeys, n_items: int, n_rows: int) -> None:
    """A table of counts that is read as a log makes all items equally popular."""
    numeric = [column for column in table.numeric if column != table.item]
    possible = [column for column in numeric if table.may_count(column)]
    if possible:
        sheet.notes.append(f"numeric columns not used: {table.label(*possible)}")
    names = list(map(fold, table.names))
    is_timed = any(map(_TIME_NAME.fullmatch, names)) and not any(map(COUNT_NAME.fullmatch, names))
    # A table of counts may well list a few items twice.
    if keys.repeats or is_timed or not numeric or n_items <= 0.9 * n_rows:
        return
    cause = (
        f"`item` without `count` means a log with a row per request, but {n_rows:,} rows have {n_items:,} "
        "different items, as in a table of counts"
    )
    fix = f"Give `count` too (numeric columns: {table.label(*numeric)}), or `repeats: sum` if each row is a request"
    if not any(names):
        sheet.warnings.append(f"{cause}. {fix}")
    elif possible or n_items == n_rows:
        raise TableError(cause, fix)


def _sum_counts(all_rows: Iterable[DemandRows], reader: DemandRowReader, keys: DemandKeys) -> _Ranked:
    sheet = reader.sheet
    table = reader.table
    assert table.count is not None
    repeats = keys.repeats or "sum"
    cells = CountReader(table.label(table.count), keys.decimal)
    sums = _ItemSums(len(MARKS), repeats)
    totals = TotalFinder()
    for rows in all_rows:
        values = cells.read(rows.numbers, rows.counts)
        sums.add(rows.items, values)
        totals.add(rows.numbers, rows.items, values)
    sums.merge()
    mark, notes = cells.settle(sheet.separator)
    sheet.notes.extend(notes)
    counts = sums.sums[mark]
    n_rows = sums.n_rows
    _check_nameless_total(reader, counts.sum())
    if not counts.any():
        raise TableError(f"column {cells.column} has no count above 0", "Check that it is the right column")
    if total := totals.find(mark, keys.drop or ()):
        sheet.notes.append(f"the total in row {total.number} left out")
        at = sums.items.index(total.item).as_py()
        n_rows[at] -= 1
        if repeats == "sum" or counts[at] == total.values[mark]:
            counts[at] -= total.values[mark]
    kept = _kept(sums.items, counts, sheet, keys) & (n_rows > 0)
    items = sums.items.filter(kept)
    counts = counts[kept]
    n_rows = n_rows[kept]

    _check_guesses(sheet, table, keys, len(items), int(n_rows.sum()), cells.all_whole)
    if keys.repeats is None and not sheet.item and (repeated := np.flatnonzero(n_rows > 1)).size:
        sheet.warnings.append(
            f"items that are listed more than once had their counts summed: {len(repeated):,}, such as "
            f"{quote(items[repeated[0]].as_py())}. Give `repeats: sum` if that is right, `repeats: max` or "
            "`repeats: last` for running totals, or `repeats: first` to count only the first row of each"
        )
    names, ranked = rank(items.to_pylist(), counts) if table.item is None else _by_name(items, counts)
    figures = describe_table(int(n_rows.sum()), len(items), ranked, "summed" if repeats == "sum" else "left out")
    return names, ranked, figures


def _check_nameless_total(reader: DemandRowReader, sum_above: float) -> None:
    """A last row without an item is the total if it is large enough. An export of the top rows has a larger total."""
    if reader.nameless_last is None:
        return
    number, cells = reader.nameless_last
    assert reader.table.count is not None
    count = max(value or 0.0 for value in readings(cells[reader.table.count].strip()))
    if count < (1 - ROUNDING) * sum_above:
        raise reader.nameless(number)
    reader.sheet.notes.append(f"the total in row {number} left out")


def _check_guesses(sheet: Sheet, table: DemandTable, keys: DemandKeys, n_items: int, n_rows: int, whole: bool) -> None:
    """Speak up where a column that the user did not name may not be what it was taken for."""
    others = [column for column in table.filled if column != table.count]
    if table.item is None:
        assert table.count is not None
        if keys.count is None and whole and not COUNT_NAME.fullmatch(fold(table.names[table.count])):
            sheet.warnings.append(
                "its one column of whole numbers was read as counts, but they may be the ids of requested items. "
                f"Give `item: {table.count + 1}` if each row is a request, or `count: {table.count + 1}` for counts"
            )
    # The column may be a date or a category, where another could name the items.
    elif keys.item is None and not sheet.item and len(others) > 1 and 2 * n_items <= n_rows:
        raise TableError(
            f"column {table.label(table.item)} has only {n_items:,} different values in {n_rows:,} rows, "
            "so it may not be the items",
            f"Name the column of items with `item`: one of {table.label(*others)}",
        )


class _ItemSums:
    """Adds up rows by item, in memory that grows with the distinct items and not with the rows.

    For each of the distinct `items` it has its `n_rows`, and the `sums` of `n_values` numbers that come with each row.
    They are up to date after `merge`. Unless `repeats` is `sum`, one of an item's rows stands for all of them.
    """

    def __init__(self, n_values: int = 0, repeats: str = "sum") -> None:
        self.items = pa.array([], pa.large_string())
        self.n_rows = np.zeros(0, np.int64)
        self.sums = np.zeros((n_values, 0))
        self._repeats = repeats
        self._waiting: list[tuple[pa.Array, Floats]] = []
        self._waiting_rows = self._waiting_bytes = 0

    def add(self, items: pa.Array, values: Floats | None = None) -> None:
        self._waiting.append((items.cast(pa.large_string()), np.zeros((0, len(items))) if values is None else values))
        self._waiting_rows += len(items)
        self._waiting_bytes += items.nbytes
        # A merge hashes the known items again. Waiting for a share of as many rows keeps the whole time linear.
        many_rows = self._waiting_rows >= max(_LEAST_ROWS, min(len(self.items), MAX_ITEMS // 4))
        if many_rows or self._waiting_bytes >= max(_LEAST_BYTES, min(self.items.nbytes, MAX_NAME_BYTES // 4)):
            self.merge()

    def merge(self) -> None:
        n_known = len(self.items)
        encoded = pa.concat_arrays([self.items, *(items for items, _ in self._waiting)]).dictionary_encode()
        values = np.hstack([self.sums, *(values for _, values in self._waiting)])
        self._waiting, self._waiting_rows, self._waiting_bytes = [], 0, 0
        self.items, owners = encoded.dictionary, encoded.indices.to_numpy()
        n_items = len(self.items)
        if n_items > MAX_ITEMS or self.items.nbytes > MAX_NAME_BYTES:
            limit = f"{MAX_ITEMS:,} distinct items" if n_items > MAX_ITEMS else f"{MAX_NAME_BYTES / 1e9:g} GB of names"
            fix = "Check that `item` gives the column of items. If it does, take a part of the file"
            raise TableError(f"the file is over the limit of {limit}", fix)
        n_rows = np.bincount(owners[n_known:], minlength=n_items)
        n_rows[owners[:n_known]] += self.n_rows
        self.n_rows = n_rows
        combined = [_combine(row, owners, n_items, self._repeats) for row in values]
        self.sums = np.reshape(combined, (len(values), n_items))


def _combine(values: Floats, owners: np.ndarray, n_items: int, repeats: str) -> Floats:
    """One number for each item, from values that are in the order of the file and never negative."""
    if repeats == "sum":
        # The known sums come first, so the rounding does not depend on where the merges fall.
        return np.bincount(owners, values, n_items).astype(np.float64, copy=False)
    if repeats == "max":
        largest = np.zeros(n_items)
        np.maximum.at(largest, owners, values)
        return largest
    rows = np.arange(len(owners))
    chosen = np.empty(n_items, np.int64)
    chosen[owners] = rows
    (np.minimum if repeats == "first" else np.maximum).at(chosen, owners, rows)
    return values[chosen]
