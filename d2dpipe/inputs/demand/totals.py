"""Rows that add up the others, and would otherwise be the most popular item."""

import math
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from d2dpipe.inputs.tables.sheet import TableError, fold, quote
from d2dpipe.model.network import Floats

_TOTAL = re.compile(
    r"((grand|sub|overall)[ -]?)?(tota+l[es]?|sum|all items|summe|gesamt(ergebnis|summe)?"
    r"|total général|итого|всего|合计|合計)"
    r"( (of )?(all|counts?|items|requests|views|votes|hits|downloads|plays))?( ?\(.*\))? ?:?"
)
# Shares that were rounded for display do not quite add up.
ROUNDING = 1e-3


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(name)))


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


def _notable(values: Floats) -> list[int]:
    """The first four rows, the last, and by each mark the largest of those above the last."""
    last = values.shape[1] - 1
    return sorted({*range(min(last, 4)), last, *values[:, : max(last, 1)].argmax(axis=1).tolist()})
