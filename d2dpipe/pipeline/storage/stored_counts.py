"""Read the counts of measured demand back from the store, where the planner put them for the jobs."""

from collections.abc import Mapping
from functools import cache

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.values.data import MeasuredDemand
from d2dpipe.model.network import Floats
from d2dpipe.pipeline.storage.record_format import Entry
from d2dpipe.pipeline.storage.store import Store


class StoredCounts:
    """Each demand is read only once, however many cells use it."""

    def __init__(self, store: Store, demands: Mapping[MeasuredDemand, Entry]) -> None:
        self._demands = demands
        self._read = cache(store.array)

    def of(self, cell: Cell) -> Floats | None:
        """Give the ranked counts of the cell's demand, or None for the Zipf law."""
        if cell.measured_demand is None:
            return None
        return self._read(self._demands[cell.measured_demand])
