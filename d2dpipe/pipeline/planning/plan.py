"""Every step, dataset and figure that a config calls for, whether or not it has been done."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.identity import Identities, digest
from d2dpipe.cell.steps import MAX_SHARDS, steps_of
from d2dpipe.cell.values.own_inputs import DemandFile
from d2dpipe.figures.resolving import modules_of
from d2dpipe.inputs.demand.ranking import Demand
from d2dpipe.pipeline.jobs.manifests import Collection, Drawing, Task
from d2dpipe.pipeline.planning.demand_store import stored_demand
from d2dpipe.pipeline.planning.locations import CELLS
from d2dpipe.pipeline.storage.stamps import Stamp
from d2dpipe.pipeline.storage.store import Entry, Key, Store
from d2dpipe.study.grid.cells import Cell
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.reading import Expansion, read_config


class Plan:
    """`root` is the folder that holds results/, and `place` says where the overrides are from."""

    def __init__(
        self, config_files: Sequence[Path], overrides: Mapping[str, Any], root: Path = Path(), place: str = "--config"
    ) -> None:
        self.root, self.store = root, Store(root / CELLS)
        self.demands: dict[object, Entry] = {}
        self.demand_summaries: list[str] = []
        self.study = read_config(config_files, overrides, Demands(self._read_demand), place)
        self.tasks: dict[Key, Task] = {}
        self.collections: dict[str, Collection] = {}
        self.drawings: dict[str, Drawing] = {}
        """By `<sweep>/<figure>`."""
        self.outputs: dict[str, list[str]] = {}
        """The files of each sweep and of each `<sweep>/<figure>`, relative to the root."""
        self._identities, self._code = Identities(), cache(code_of)
        for name, expansion in self.study.sweeps.items():
            self._add_sweep(name, expansion)

    def _read_demand(self, source: DemandFile) -> Demand:
        demand, self.demands[source] = stored_demand(self.store, source)
        self.demand_summaries.append(f"{source}: {demand.summary}")
        return demand

    def _add_sweep(self, name: str, expansion: Expansion) -> None:
        cells: list[tuple[Cell, Sequence[Key]]] = [(cell, self._add_cell(cell)) for cell in expansion.cells]
        code, layout = self._code(("d2dpipe.pipeline.jobs.collect",)), expansion.layout
        recipe = digest([repr(layout), [(cell.position, repr(keys)) for cell, keys in cells], code.digest])
        stamp = Stamp(self.root, f"dataset/{name}")
        self.collections[name] = Collection(layout, cells, [], self.demands, code, recipe, stamp)
        self.outputs[name] = [f"results/{name}.nc", f"results/{name}.csv", f"results/provenance/{name}.txt"]
        own = expansion.sweep.own_parts()
        for figure, spec in expansion.figures.items():
            code = self._code(
                ("d2dpipe.pipeline.jobs.plot", *modules_of(spec)), tuple(p.file for p in own.values() if p.file)
            )
            path, look = f"{name}/{figure}", digest([recipe, repr(spec), code.digest])
            self.drawings[path] = Drawing(spec, own, code, look, replace(stamp, name=f"figure/{path}"))
            self.outputs[path] = [f"results/figures/{path}.{suffix}" for suffix in ("png", "pdf")]

    def _add_cell(self, cell: Cell) -> tuple[Key, ...]:
        keys: list[Key] = []
        for step in steps_of(cell):
            if len(keys) < 2:  # the later shards have the identity of the first
                identity, code = self._identities.of(step)
            keys.append((identity, *(step.drops or (0, 0))))
            self.tasks.setdefault(keys[-1], Task(step, keys[-1], keys[0], code))
        if len(self.tasks) > MAX_SHARDS:
            raise ValueError(f"drops: these simulations take over {MAX_SHARDS:,} jobs; use fewer drops")
        return tuple(keys)
