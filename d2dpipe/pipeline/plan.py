"""A plan is every step, dataset and figure that a config calls for, whether or not it has been done."""

import json
import os
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.identity import Identities, digest
from d2dpipe.cell.parameters import DEFAULTS, PARAMETERS, PART_KINDS
from d2dpipe.cell.plan import MAX_SHARDS, PlannedCell, StepPlan
from d2dpipe.cell.values.data import DemandFile, MeasuredDemand
from d2dpipe.figures.checks import figures_of, modules_of, parts_for
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.inputs.demand.counts import Demand
from d2dpipe.pipeline.files import CELLS, dataset_files, figure_files
from d2dpipe.pipeline.manifests import DatasetManifest, FigureManifest
from d2dpipe.pipeline.stamps import Output, StampFile
from d2dpipe.pipeline.store import Entry, Store
from d2dpipe.pipeline.stored_demand import stored_demand
from d2dpipe.study.config_reader import read_config
from d2dpipe.study.datasets.original import Original, original_of
from d2dpipe.study.datasets.provenance import code_attributes, figure_attributes
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.expansion import ExpandedSweep
from d2dpipe.study.grid.points import Sweep


class FigureName(NamedTuple):
    sweep: str
    figure: str

    def __str__(self) -> str:
        return f"{self.sweep}/{self.figure}"


class Plan:
    """`root` is the folder that holds results/, and `place` says where the overrides are from."""

    def __init__(
        self, config_files: Sequence[Path], overrides: Mapping[str, Any], root: Path = Path(), place: str = "--config"
    ) -> None:
        self.root = root
        self.store = Store(root / CELLS)
        self.configs = [os.path.relpath(file.resolve(), root.resolve()) for file in config_files]
        """These name the config files as a stamp does."""
        self.demands: dict[MeasuredDemand, Entry] = {}
        self.demand_summaries: list[str] = []
        self.study = read_config(config_files, overrides, Demands(self._read_demand), place)
        figures = figures_of(self.study)
        self._originals = _originals(config_files, self.study.sweeps)

        self._step_plan = StepPlan(Identities().of)
        self.steps = self._step_plan.steps
        self.datasets: dict[str, DatasetManifest] = {}
        self.figures: dict[FigureName, FigureManifest] = {}
        self.warnings: dict[str, list[str]] = {}
        """Each sweep has those of its warnings here that are known before any work."""
        self._code_of = cache(code_of)
        for sweep, expanded in self.study.sweeps.items():
            self._add_dataset(sweep, expanded, figure_attributes(self.study.source.tree, sweep, figures[sweep].specs))
            self._add_figures(sweep, expanded, figures[sweep].specs)
            self.warnings[sweep] = [*expanded.warnings, *figures[sweep].warnings]
            if original := self._originals.get(sweep):
                digests = json.loads(expanded.layout.attributes["input_digests"])
                self.warnings[sweep] += [*original.other_versions(), *original.other_inputs(digests)]

    def files(self) -> list[str]:
        """Name the files of every dataset and figure, relative to the root."""
        of_datasets = [file for dataset in self.datasets.values() for file in dataset.output.files]
        of_figures = [file for figure in self.figures.values() for file in figure.output.files]
        return of_datasets + of_figures

    def _read_demand(self, source: DemandFile) -> Demand:
        demand, entry = stored_demand(self.store, source)
        self.demands[source] = entry
        self.demand_summaries.append(f"{source}: {demand.summary}")
        return demand

    def _add_dataset(self, sweep: str, expanded: ExpandedSweep, of_figures: dict[str, str]) -> None:
        cells = [self._add_cell(cell) for cell in expanded.cells]
        code = self._code_of(("d2dpipe.pipeline.jobs.collect", *_modules_that_keep_formulas(expanded.sweep)))
        keys_by_position = [(planned.cell.position, repr(planned.keys)) for planned in cells]
        # A new comment in the user's code changes no cell, but the dataset holds that code.
        attributes = of_figures | code_attributes(expanded.sweep.own_parts().values())
        original = self._originals.get(sweep)
        output = Output(
            files=dataset_files(sweep),
            stamp_file=StampFile.of_dataset(self.root, sweep),
            recipe=digest([repr(expanded.layout), keys_by_position, attributes, repr(original), code.digest]),
            code=code,
        )
        self.datasets[sweep] = DatasetManifest(
            expanded.layout, cells, self.demands, output, self.configs, attributes, original=original
        )

    def _add_cell(self, cell: Cell) -> PlannedCell:
        planned = self._step_plan.add(cell)
        if len(self.steps) > MAX_SHARDS:
            raise ValueError(f"drops: these simulations take over {MAX_SHARDS:,} jobs; use fewer drops")
        return planned

    def _add_figures(self, sweep: str, expanded: ExpandedSweep, specs: Mapping[str, FigureSpec]) -> None:
        dataset = self.datasets[sweep].output
        own_files = tuple(part.file for part in expanded.sweep.own_parts().values() if part.file)
        for figure, spec in specs.items():
            code = self._code_of(("d2dpipe.pipeline.jobs.plot", *modules_of(spec)), own_files)
            output = Output(
                files=figure_files(sweep, figure),
                stamp_file=StampFile.of_figure(self.root, sweep, figure),
                recipe=digest([dataset.recipe, repr(spec), code.digest]),
                code=code,
            )
            own = parts_for(spec, expanded.sweep)
            self.figures[FigureName(sweep, figure)] = FigureManifest(spec, own, dataset.files[0], output)


def _originals(config_files: Sequence[Path], sweeps: Mapping[str, ExpandedSweep]) -> dict[str, Original]:
    """Give each restored sweep its original. If that sweep has been renamed, it may be any of them."""
    originals: dict[str, Original] = {}
    for original in filter(None, map(original_of, config_files)):
        originals |= dict.fromkeys([original.sweep] if original.sweep in sweeps else sweeps, original)
    return originals


def _modules_that_keep_formulas(sweep: Sweep) -> list[str]:
    """Name the built-in parts whose `KEEPS` decides which formulas the dataset shows, even where no step runs them."""
    modules = []
    for name, kind in PART_KINDS.items():
        if PARAMETERS[name].breaks:
            built_in = [choice for choice in sweep.values(name) if isinstance(choice, str)]
            modules += [kind.module_name(choice) for choice in built_in if choice != DEFAULTS[name]]
    return modules
