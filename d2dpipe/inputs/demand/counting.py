"""Adding up rows by item, in memory that grows with the distinct items and not with the rows."""

import numpy as np
import pyarrow as pa

from d2dpipe.inputs.tables.sheet import TableError
from d2dpipe.model.network import Floats

MAX_ITEMS = 20_000_000
MAX_NAME_BYTES = 2_000_000_000
"""The most that the names of the distinct items may take together."""

_LEAST_ROWS = 1 << 20
_LEAST_BYTES = 1 << 25


class ItemSums:
    """For each of the distinct `items`, its `n_rows`, and the `sums` of `n_values` numbers that come with each row.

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
