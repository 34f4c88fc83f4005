"""The job that collects a sweep's cells into its dataset."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from d2dpipe.jobs.tasks import Task
from d2dpipe.stages.variables import PER_FILE
from d2dpipe.storage import cell_file
from d2dpipe.storage.atomic import replacing
from d2dpipe.storage.csv_table import write_table
from d2dpipe.storage.dataset import Result, per_cell_dataset, simulated_numbers
from d2dpipe.storage.netcdf import write_netcdf
from d2dpipe.storage.stamps import with_cells, write_stamp


def run(task: Task, threads: int, check_code: Callable[[], None]) -> None:
    cells = task["cells"]
    if task["partial"]:
        cells = [cell for cell in cells if cell_file.is_whole(cell[1])]
    recipe = with_cells(task["recipe"], cells, cell_file.fingerprint)
    reader = _Reader(task["partial"])
    items = {label: cell_file.read(Path(path), "record")[0]["items"] for label, path in task["demands"].items()}
    dataset = per_cell_dataset(task["layout"], reader.results(cells), items)
    reader.raise_faults()
    if task["partial"]:
        dataset.attrs.update(complete="no", unfinished_cells=task["layout"]["n_cells"] - reader.finished)
    with replacing(Path(task["outputs"][0])) as draft:
        write_netcdf(draft, dataset, reader.per_file(cells))
        reader.raise_faults()
        check_code()
    if not task["partial"]:
        with replacing(Path(task["outputs"][1])) as draft:
            write_table(draft, dataset)
        with replacing(Path(task["outputs"][2])) as draft:
            draft.write_text(_provenance(dataset), encoding="utf-8")
    write_stamp(task["name"], recipe, task["outputs"])
    print(f"collected {reader.finished} of {task['layout']['n_cells']} cells")


class _Reader:
    """Reads cells, and deletes each file that it cannot use, so that the next run recomputes them all."""

    def __init__(self, partial: bool) -> None:
        self.partial = partial
        self.finished = 0
        self.faults: dict[str, str] = {}

    def results(self, cells: list[Any]) -> Iterator[Result]:
        for position, analysis, shards in cells:
            if not (parts := self._read(analysis, "record")):
                continue
            record = parts[0]
            ready = not self.partial or all(map(cell_file.is_whole, shards))
            stored = [self._shard(shard, record["caching"]) for shard in shards] if ready else [[]]
            numbers, versions = record["numbers"], [record["versions"]]
            if all(stored):
                self.finished += 1
                numbers |= simulated_numbers(tally for _, tally in stored) if stored else {}
                versions += [shard["versions"] for shard, _ in stored]
            yield Result(position, numbers, versions)

    def per_file(self, cells: list[Any]) -> Iterator[tuple[int, list[Any]]]:
        for position, analysis, _ in cells:
            if arrays := self._read(analysis, *PER_FILE):
                yield position, arrays

    def raise_faults(self) -> None:
        for path in self.faults:
            Path(path).unlink(missing_ok=True)
        if self.faults:
            listing = "\n".join(self.faults.values())
            raise ValueError(f"{listing}\nEach of these was deleted; run the workflow again to recompute it")

    def _read(self, path: str, *names: str) -> list[Any]:
        try:
            return cell_file.read(Path(path), *names)
        except cell_file.DamagedFile as error:
            self.faults[path] = str(error)
            return []

    def _shard(self, path: str, caching: str) -> list[Any]:
        parts = self._read(path, "record", "tally")
        if parts and parts[0]["caching"] != caching:
            self.faults[path] = f"{path} simulated another caching than its cell now has"
            return []
        return parts


def _provenance(dataset: xr.Dataset) -> str:
    attributes = {
        name: json.loads(v) if name in ("config", "input_digests") else v for name, v in dataset.attrs.items()
    }
    return yaml.safe_dump(attributes, sort_keys=False, allow_unicode=True, default_flow_style=None)
