"""A run as the Snakemake that the user started sees it."""

import atexit
import json
import os
import pickle
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from d2dpipe.figures.resolving import caption
from d2dpipe.pipeline.console import Console
from d2dpipe.pipeline.jobs.manifests import Batch
from d2dpipe.pipeline.planning import engine, summary
from d2dpipe.pipeline.planning.batches import batches_of
from d2dpipe.pipeline.planning.live_runs import hold
from d2dpipe.pipeline.planning.locations import CONFIG_VARIABLE, RUNS, default_config
from d2dpipe.pipeline.planning.plan import Plan
from d2dpipe.pipeline.planning.questions import Run
from d2dpipe.pipeline.planning.state import State
from d2dpipe.pipeline.storage.stamps import STAMPS, Stamp
from d2dpipe.study.grid.layout import resolved_config
from d2dpipe.support.messages import unknown


class MainRun(Run):
    """Checks the config and plans the run, or exits with what is wrong. `config` is the Snakefile's."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        super().__init__(workflow)
        self._workflow, self._module, self._asked = workflow, not workflow.modifier.is_main_snakefile(), set[str]()
        try:
            if self._module:
                files, overrides = [] if "sweeps" in config else [default_config()], config
            else:
                named = engine.take_config_files(workflow) or json.loads(os.environ.get(CONFIG_VARIABLE, "[]"))
                files, overrides = [Path(file) for file in named] or [default_config()], workflow.config_settings.config
            self.plan = plan = Plan(files, overrides, self.root, "the module's config" if self._module else "--config")
            self._name = plan.store.new_run()
            self._started = hold(self.root / RUNS / self._name).stat().st_mtime
        except (ValueError, OSError) as error:
            sys.exit(f"Error: {error}")
        self.targets = [path for paths in plan.outputs.values() for path in paths]
        self._console = Console(None if self._module else workflow)
        self._console.say(summary.opening(plan, files))
        if not self._module:  # the report shows this
            workflow.config.clear()
            workflow.config["sweeps"] = {name: resolved_config(s.sweep) for name, s in plan.study.sweeps.items()}
        atexit.register(self._at_exit)

    @cached_property
    def _work(self) -> tuple[State, dict[str, Batch]]:
        """Planned at the first question, since Snakemake knows what is forced only once it has read the Snakefile."""
        rules = engine.batch_rules(self._workflow, self.root)
        state = State(self.plan, engine.forced_rules(self._workflow, rules))
        batches = batches_of(state, self._name, engine.capacity(self._workflow, rules))
        for name, manifest in (batches | {f"plot/{name}": d for name, d in self.plan.drawings.items()}).items():
            self._write(name, manifest)
        for name, collection in self.plan.collections.items():
            packs = {state.latest[key].pack for _, keys in collection.cells for key in keys if key in state.latest}
            self._write(f"collect/{name}", replace(collection, packs=sorted(packs)))
        engine.prepare(self._workflow, [self.root / path for path in self.targets], self._started)
        self._console.say(summary.damage(state))
        return state, batches

    def _write(self, name: str, manifest: object) -> None:
        path = self.root / RUNS / self._name / f"{name}.manifest"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(manifest))

    def batch(self, rule: str, wildcards: Any) -> Batch:
        return self._work[1][f"{rule}/{wildcards.batch}"]

    def manifest(self, rule: str, sweep: str, figure: str | None = None) -> str:
        """Of a dataset or a figure. Snakemake redoes the job if the manifest is newer than its outputs."""
        try:
            state, name = self._work[0], f"{sweep}/{figure}" if figure else sweep
        except OSError as error:
            sys.exit(f"Error: cannot plan the run in {self.root.absolute()}: {error}")
        if name not in self.plan.outputs:
            sys.exit("Error: " + unknown("sweep or figure", name, list(self.plan.outputs)[:50]))
        path = f"{RUNS}/{self._name}/{rule}/{name}.manifest"
        if rule == "collect_partial":
            stamp, packs = Stamp(self.root, f"partial/{sweep}"), state.store.packs()
            self._write(f"{rule}/{name}", replace(self.plan.collections[name], packs=packs, stamp=stamp, partial=True))
            engine.prepare(self._workflow, [self.root / f"results/{name}.partial.nc"], self._started)
        elif name not in state.outdated:
            os.utime(self.root / path, (0, 0))
        elif engine.only_reporting():
            sys.exit(
                f"Error: {self.plan.outputs[name][0]} does not follow this config, so the report would misdescribe it. "
                "Run the workflow first, and give the report the same --configfile and --config"
            )
        if rule == "collect" and sweep not in self._asked:
            self._asked.add(sweep)
            if replaced := state.replaced(sweep):
                self._write(f"replaced/{sweep}", replaced)
        return path

    def gathered(self, sweep: str) -> list[str]:
        return [f"{RUNS}/{self._name}/gather/{sweep}.receipt"] if self._batches_for([sweep]) else []

    def receipts(self, run: str, sweep: str) -> list[str]:
        return [f"{RUNS}/{run}/{name}.receipt" for name in self._batches_for([sweep])]

    def caption(self, sweep: str, figure: str) -> str:
        return caption(self.plan.drawings[f"{sweep}/{figure}"].spec, self.plan.study.sweeps[sweep].sweep)

    def _batches_for(self, sweeps: list[str]) -> dict[str, Batch]:
        return {name: batch for name, batch in self._work[1].items() if not set(batch.sweeps).isdisjoint(sweeps)}

    def begin(self) -> None:
        """Called before the first job starts."""
        state, folder = self._work[0], self.root / RUNS / self._name
        self._console.say(summary.forecast(state, self._asked, engine.capacity(self._workflow, {}).workers))
        batches = {folder / f"{name}.manifest": batch for name, batch in self._batches_for(list(self._asked)).items()}
        self._console.watch(batches, state.cells(self._asked))

    def finish(self) -> None:
        """Called when the last job has ended, well or not."""
        self._console.stop()
        state = State(self.plan)
        self._remove_superseded(state)
        self._console.say(summary.closing(state, [s for s in self.plan.collections if self._is_new(f"partial/{s}")]))

    def _at_exit(self) -> None:
        """Snakemake calls neither `begin` nor `finish` in a dry run, or for a module."""
        if self._workflow.dryrun and self._asked and not self._module:
            workers = engine.capacity(self._workflow, {}).workers
            self._console.say(summary.forecast(self._work[0], self._asked, workers))
        elif self._module and any(self._is_new(f"dataset/{sweep}") for sweep in self._asked):
            self.finish()

    def _remove_superseded(self, state: State) -> None:
        """A partial collection, or a figure that left the config, would go on showing old numbers."""
        for sweep in self.plan.collections.keys() - state.outdated:
            figures = (f"{sweep}/{path.stem}" for path in (self.root / STAMPS / "figure" / sweep).glob("*.json"))
            for name in (f"partial/{sweep}", *(f"figure/{f}" for f in figures if f not in self.plan.drawings)):
                if Stamp(self.root, name).path.exists() and not self._is_new(name):
                    Stamp(self.root, name).remove()

    def _is_new(self, stamp: str) -> bool:
        return Stamp(self.root, stamp).read().get("run") == self._name
