"""Hold the measured demand of a run. Each file is read once, however many cells use it."""

import hashlib
from collections.abc import Callable
from dataclasses import replace

from d2dpipe.cell.parameters import MAX_FILES
from d2dpipe.cell.values.data import DemandArray, DemandFile, MeasuredDemand
from d2dpipe.inputs.demand.counts import Demand
from d2dpipe.support.messages import BadValue
from d2dpipe.support.progress import Progress


def read_file(source: DemandFile) -> Demand:
    """Give the items that a cell can use, and one more to show that there were too many."""
    from d2dpipe.inputs.demand.reader import read_demand  # most runs need no reader

    with Progress() as progress:
        demand = read_demand(
            source.file, source.options, lambda done, total: progress.show(done / (total or 1), f"Reading {source}")
        )
    return replace(demand, counts=demand.counts[: MAX_FILES + 1], items=tuple(demand.items[: MAX_FILES + 1]))


class Demands:
    """It gives the counts and items of each measured demand, and reads a file when it is first asked for."""

    def __init__(self, read: Callable[[DemandFile], Demand] = read_file) -> None:
        self._read = read
        self._demands: dict[DemandFile, Demand] = {}
        self._digests: dict[tuple[MeasuredDemand, int | None], str] = {}

    def __getitem__(self, source: MeasuredDemand) -> Demand:
        if isinstance(source, DemandArray):
            return source.demand
        if source not in self._demands:
            try:
                self._demands[source] = self._read(source)
            except (ValueError, OSError) as error:
                raise BadValue(("grid", "demand"), str(error)) from None
        return self._demands[source]

    def digest(self, source: MeasuredDemand, n_files: int | None = None) -> str:
        """Digest the counts in use, so that saving a table in another form or renaming it changes no cell."""
        if (source, n_files) not in self._digests:
            counts = self[source].counts[:n_files].astype("<f8")
            self._digests[source, n_files] = hashlib.sha256(counts.tobytes()).hexdigest()
        return self._digests[source, n_files]
