"""Every job that a config calls for, whether or not it has been done."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from d2dpipe.code_digest import Code, code_of
from d2dpipe.grid.cells import Cell, Tables, describe
from d2dpipe.grid.identity import Identities, digest
from d2dpipe.grid.layout import layout_of
from d2dpipe.jobs.tasks import Task
from d2dpipe.planning import resources
from d2dpipe.planning.demand_store import DemandStore
from d2dpipe.simulation.sizing import shards
from d2dpipe.stages.world import world
from d2dpipe.study import Study, read_config
from d2dpipe.version import __version__

CELLS = "results/cells"
MAX_SHARDS = 500_000


@dataclass
class SweepJobs:
    """The names of one sweep's jobs."""

    study: Study
    dataset: str
    cells: list[list[str]] = field(default_factory=list)
    """For each cell, its analysis and then its shards."""
    figures: list[str] = field(default_factory=list)


class Plan:
    """Tasks by job name. A name is `<stage>/<the rule's wildcards>`, and a cell's file is named after its job."""

    def __init__(self, config_files: Sequence[Path], overrides: Mapping[str, Any]) -> None:
        self.tasks: dict[str, Task] = {}
        self.code: dict[str, Task] = {}
        self._store = DemandStore()
        self._tables = Tables(self._store.read)
        self._identities = Identities()
        studies = read_config(config_files, overrides, self._tables)
        self.sweeps = {name: self._add_sweep(name, study) for name, study in studies.items()}

    def demand_summaries(self) -> dict[str, str]:
        """For the stored copy of each table in use, how the table was read."""
        return {path: f"{table}: {self._tables[table].summary}" for table, path in self._store.paths.items()}

    def _add(self, name: str, module: str, code: Code, task: Task) -> str:
        self.code[code.digest] = self.code.get(code.digest, {})
        self.code[code.digest].update(code.files)
        common = {"name": name, "module": f"d2dpipe.jobs.{module}", "code": code.digest, "version": __version__}
        self.tasks[name] = common | task
        return name

    def _add_sweep(self, name: str, study: Study) -> SweepJobs:
        jobs = SweepJobs(study, f"dataset/{name}")
        for cell in study.cells:
            analysis = self._add_analysis(cell)
            jobs.cells.append([analysis, *(self._add_shards(name, cell, analysis) if cell.simulation else ())])
        self._add_collections(name, jobs)
        code = code_of(["d2dpipe.jobs.figure"]) if study.figures else None
        jobs.figures = [self._add_figure(name, figure, jobs, code) for figure in study.figures if code]
        return jobs

    def _add_analysis(self, cell: Cell) -> str:
        identity, code = self._identities.analysis(cell)
        name = f"analysis/{identity}"
        if name in self.tasks:
            return name
        demand = cell.table and f"\n{cell.table}: {self._tables[cell.table].summary}"
        task = {
            "about": f"the analysis of {describe(cell.point)}{demand or ''}",
            "outputs": [cell_path(name)],
            "setting": cell.analysis,
            "demand": cell.table and self._store.paths[cell.table],
            "policy_file": cell.policy_file and str(cell.policy_file),
        }
        return self._add(name, "analysis", code, task | resources.for_analysis(cell.analysis))

    def _add_shards(self, sweep: str, cell: Cell, analysis: str) -> list[str]:
        assert cell.simulation
        identity, code = self._identities.simulation(cell)
        simulated, n_files, drops = world(cell.simulation), cell.analysis["N_f"], cell.point["drops"]
        _, length = shards(simulated, n_files, min(drops, MAX_SHARDS))[0]
        if len(self.tasks) + drops / length > MAX_SHARDS:
            raise ValueError(f"sweeps.{sweep}: drops: these simulations take over {MAX_SHARDS:,} jobs; use fewer drops")
        names = []
        for first, stop in shards(simulated, n_files, drops):
            name = f"simulation/{identity}/drops-{first}-{stop}"
            task = {
                "about": f"the simulation of {describe(cell.point)}",
                "outputs": [cell_path(name)],
                "setting": cell.simulation,
                "drops": [first, stop],
                "analysis": cell_path(analysis),
            }
            names.append(
                self._add(name, "simulation", code, task | resources.for_simulation(simulated, n_files, stop - first))
            )
        return names

    def _add_collections(self, name: str, jobs: SweepJobs) -> None:
        study, code = jobs.study, code_of(["d2dpipe.jobs.collection"])
        layout = layout_of(study.sweep, study.cells, self._tables)
        demands = (table for table in study.sweep.values("demand") if table in self._store.paths)
        content = {
            "layout": layout,
            "cells": [
                [cell.position, cell_path(analysis), [cell_path(shard) for shard in shard_names]]
                for cell, (analysis, *shard_names) in zip(study.cells, jobs.cells, strict=True)
            ],
            "demands": {str(table): self._store.paths[table] for table in demands},
        }
        n_values = sum(cell.analysis["N_f"] for cell in study.cells)
        task = content | resources.for_collection(sum(map(len, jobs.cells)), n_values, layout["n_files"])
        task |= {"about": f"the collection of the sweep {name}", "recipe": digest([content, code.digest])}
        outputs = [f"results/{name}.nc", f"results/{name}.csv", f"results/provenance/{name}.txt"]
        self._add(jobs.dataset, "collection", code, task | {"partial": False, "outputs": outputs})
        partial = {"partial": True, "outputs": [f"results/{name}.partial.nc"]}
        self._add(f"partial/{name}", "collection", code, task | partial)

    def _add_figure(self, sweep: str, figure: str, jobs: SweepJobs, code: Code) -> str:
        dataset, settings = self.tasks[jobs.dataset], jobs.study.figures[figure]
        task = {
            "about": f"the figure {figure} of the sweep {sweep}",
            "outputs": [f"results/figures/{sweep}/{figure}.{suffix}" for suffix in ("png", "pdf")],
            "dataset": dataset["outputs"][0],
            "settings": settings,
            "recipe": digest([dataset["recipe"], settings, code.digest]),
        }
        n_values = len(jobs.cells) * (dataset["layout"]["n_files"] if settings["kind"] == "caching" else 1)
        return self._add(f"figure/{sweep}/{figure}", "figure", code, task | resources.for_figure(n_values))


def cell_path(job: str) -> str:
    return f"{CELLS}/{job}.npz"
