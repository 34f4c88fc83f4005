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

    They are up to date after `merge`. With `first_only`, an item's first row stands for all of its rows.
    """

    def __init__(self, n_values: int = 0, first_only: bool = False) -> None:
        self.items = pa.array([], pa.large_string())
        self.n_rows = np.zeros(0, np.int64)
        self.sums = np.zeros((n_values, 0))
        self._first_only = first_only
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
        if self._first_only:
            first = np.full(n_items, len(owners))
            np.minimum.at(first, owners, np.arange(len(owners)))
            self.sums = values[:, first]
        else:
            # The known sums come first, so the rounding does not depend on where the merges fall.
            self.sums = np.reshape([np.bincount(owners, row, n_items) for row in values], (len(values), n_items))
