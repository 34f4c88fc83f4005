"""Keep each demand table, once read, in results/ under its content. Jobs and later runs use that copy."""

from contextlib import suppress
from pathlib import Path

from d2dpipe.code_digest import code_of
from d2dpipe.config.values import Table
from d2dpipe.demand.options import Options
from d2dpipe.demand.ranking import Demand
from d2dpipe.demand.reading import read_demand
from d2dpipe.grid.identity import digest
from d2dpipe.storage import cell_file
from d2dpipe.storage.stamps import content_digest

DEMAND_FOLDER = Path("results/cells/demand")


class DemandStore:
    def __init__(self) -> None:
        self.paths: dict[Table, str] = {}

    def read(self, table: Table) -> Demand:
        content = content_digest(table.file)
        path = (
            DEMAND_FOLDER / f"{digest([content, table.columns, code_of(['d2dpipe.demand.reading']).digest])[:16]}.npz"
        )
        self.paths[table] = str(path)
        with suppress(FileNotFoundError, cell_file.DamagedFile):
            record, counts = cell_file.read(path, "record", "counts")
            return Demand(counts, tuple(record["items"]), record["summary"])
        demand = read_demand(table.file, Options(table.item, table.count))
        if content_digest(table.file) != content:
            raise ValueError(f"{table.file} changed while it was being read; run again")
        cell_file.write(path, {"items": demand.items, "summary": demand.summary}, counts=demand.counts)
        return demand
