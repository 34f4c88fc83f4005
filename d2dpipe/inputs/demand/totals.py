"""Rows that are no files: totals, the row in which an export lumps its tail together, and those that `drop` names.

A total would otherwise be the most popular item.
"""

import difflib
import math
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.sheet import TableError, fold, listing, quote
from d2dpipe.model.network import Floats

_TOTAL = re.compile(
    r"((grand|sub|overall)[ -]?)?(tota+l[es]?|sum|all items|summe|gesamt(ergebnis|summe)?"
    r"|total général|итого|всего|合计|合計)"
    r"( (of )?(all|counts?|items|requests|views|votes|hits|downloads|plays))?( ?\(.*\))? ?:?"
)
# Shares that were rounded for display do not quite add up.
ROUNDING = 1e-3

_OTHERS = "others?|rest|remainder|remaining|everything else|not set|sonstiges?|andere|autres?|otr[oa]s|outros|altri"
_KINDS = "items|pages|videos|files|urls|titles|songs|tracks|content|values"
_LUMP = rf"(?i)^[(<\[_ ]*(all )?(\d+ )?({_OTHERS}|其他|その他|прочие|другие)( ({_KINDS}))?[)>\]_ .…:]*(\(.*\))?$"
_MOST_NAMES_COMPARED = 10_000


class CountedRow(NamedTuple):
    number: int
    item: str
    values: list[float]
    """The count as read with each decimal mark."""


class TotalFinder:
    """Keeps the few rows that could be a total, or that tell whether one is: the first, the last and the largest."""

    def __init__(self) -> None:
        self._rows: list[CountedRow] = []
        self._sums = np.zeros(2)
        self._n_rows = 0

    def add(self, numbers: np.ndarray, items: pa.Array, values: Floats) -> None:
        new = [CountedRow(int(numbers[at]), items[at].as_py(), values[:, at].tolist()) for at in _notable(values)]
        rows = self._rows + new
        self._rows = [rows[at] for at in _notable(np.transpose([row.values for row in rows]))]
        self._sums += values.sum(axis=1)
        self._n_rows += len(numbers)

    def find(self, mark: int, dropped: tuple[str, ...] = ()) -> CountedRow | None:
        """The row to leave out, if any, besides the items that are `dropped` anyway.

        A total is called so and equals the sum of the rest. A row with only one of the two signs is refused.
        """
        counts = np.array([row.values[mark] for row in self._rows])
        last = len(counts) - 1
        for index in dict.fromkeys([last, int(counts.argmax()), 0]):
            row, count, others = self._rows[index], counts[index], np.delete(counts, index)
            rest = self._sums[mark] - count
            if row.item in dropped:
                continue
            if is_total(row.item):
                if math.isclose(count, rest, rel_tol=ROUNDING):
                    return row
                cause = f"{quote(row.item)} looks like a total, but the other rows add up to {rest:.12g}"
                fix = "Name every row of totals in `drop`, or rename this one if it is an item"
                raise TableError(cause, fix, row.number)
            # Small rising counts, such as 1, 2, 3, add up by chance.
            by_chance = self._n_rows < 3 or (self._n_rows < 5 and (np.diff(others) >= 0).all())
            if index == last and not by_chance and count > others.max() and math.isclose(count, rest):
                cause = "the last row's count is the sum of all the others, so it looks like a total"
                raise TableError(cause, "Delete the row or, if it is an item, move it to the top", row.number)
        return None


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(name)))


def dropped(items: pa.Array, names: tuple[str, ...]) -> np.ndarray:
    """Which items have one of the names. A name that no item has is refused."""
    is_dropped = pc.is_in(items, pa.array(names, items.type)).to_numpy(zero_copy_only=False)
    found = items.filter(is_dropped).to_pylist()
    for name in names:
        if name not in found:
            some = {fold(item): item for item in items[:_MOST_NAMES_COMPARED].to_pylist()}
            close = difflib.get_close_matches(fold(name), some, n=1)
            fix = f"The nearest name is {quote(some[close[0]])}" if close else "Write the name as the file has it"
            raise TableError(f"`drop` names {quote(name)}, but the file has no such item", fix)
    return is_dropped


def lump_warning(items: pa.Array, counts: Floats) -> str | None:
    """A warning if an item's name says that it stands for many, as `Others` does."""
    is_lump = pc.match_substring_regex(items, _LUMP).to_numpy(zero_copy_only=False) & (counts > 0)
    if not is_lump.any():
        return None
    names = listing([quote(name) for name in items.filter(is_lump).to_pylist()])
    share = counts[is_lump].sum() / counts.sum()
    value = names if is_lump.sum() == 1 else f"[{names}]"
    return (
        f"the row {names} has {100 * share:.3g}% of the requests and was read as one file, but it may lump many "
        f"together. Give `drop: {value}` to leave it out, or `drop: []` if it is one item"
    )


def _notable(values: Floats) -> list[int]:
    """The first four rows, the last, and by each mark the largest of those above the last."""
    last = values.shape[1] - 1
    return sorted({*range(min(last, 4)), last, *values[:, : max(last, 1)].argmax(axis=1).tolist()})
