"""A run of the workflow, in the Snakemake that the user started. It plans the jobs, and answers the rules' questions.

Its methods stand in the order in which they are called.
"""

import atexit
import json
import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from d2dpipe.cell.plan import StepKey
from d2dpipe.figures.caption import caption
from d2dpipe.pipeline import summary
from d2dpipe.pipeline.batches import Capacity, batches_of
from d2dpipe.pipeline.damage import note_damage
from d2dpipe.pipeline.files import CONFIG_VARIABLE, RESULTS, check_writable, default_config, partial_file
from d2dpipe.pipeline.forecast import check_precisions, forecast
from d2dpipe.pipeline.manifests import Batch
from d2dpipe.pipeline.plan import FigureName, Plan
from d2dpipe.pipeline.progress import Console
from d2dpipe.pipeline.run_folder import Life, RunFolder, read_stop_message, runs_in
from d2dpipe.pipeline.snakemake_adapter import Purpose, Snakemake
from d2dpipe.pipeline.stamps import Output, StampFile, stamped_figures
from d2dpipe.pipeline.state import State
from d2dpipe.pipeline.store import StoredCounts
from d2dpipe.study.config.overrides import with_quotes
from d2dpipe.study.datasets.provenance import resolved_config
from d2dpipe.support.messages import unknown

_MOST_WORKERS = 10_000
_MOST_NAMES = 50


class Run:
    """Making one checks the config. `config` is the Snakefile's."""

    def __init__(self, snakemake: Snakemake, config: Mapping[str, Any]) -> None:
        self.root = snakemake.root
        self.is_module = snakemake.is_module
        self._snakemake = snakemake
        self._console = Console()
        snakemake.outlast_closed_pipes()
        if snakemake.storage_moves_files():
            raise ValueError("--default-storage-prefix does not work with d2dpipe, whose jobs share results/ on a disk")
        config_files, self.plan = self._read_config(config)
        self.targets = self.plan.files()
        self.folder = RunFolder(self.root, self.plan.store.new_run(run.name for run in runs_in(self.root)))
        self._started = self.folder.hold()

        self._batches: dict[tuple[str, int], Batch] = {}
        """These are all that the config needs, by rule and number."""
        self._running: list[Batch] = []
        """Snakemake will run these, for the targets that it was given."""
        self._is_accepted = False
        """Its targets and flags have passed every check."""
        self._asked_sweeps: set[str] = set()
        self._asked_figures: set[FigureName] = set()

        self._console.say_all(summary.opening(self.plan, config_files))
        if not self.is_module:
            snakemake.filter_messages(before_showing=self._console.make_room)
            sweeps = {name: resolved_config(expanded.sweep) for name, expanded in self.plan.study.sweeps.items()}
            snakemake.show_in_report({"sweeps": sweeps})
        snakemake.follow(
            before_dag=self._plan_jobs,
            after_dag=self._review_jobs,
            when_locked_out=self._name_other_runs,
            after_unlock=self._forget_other_runs,
        )
        atexit.register(self._at_exit)

    def _read_config(self, config: Mapping[str, Any]) -> tuple[list[Path], Plan]:
        if self.is_module:
            files = [] if "sweeps" in config else [default_config()]
            return files, Plan(files, config, self.root, "the module's config")
        named = self._snakemake.take_config_files() or json.loads(os.environ.get(CONFIG_VARIABLE, "[]"))
        files = [Path(file) for file in named] or [default_config()]
        overrides, assignments = self._snakemake.overrides()
        return files, Plan(files, with_quotes(overrides, assignments), self.root)

    # Before Snakemake builds its graph of jobs. Only now does it know what is forced, and on how many cores.

    def _plan_jobs(self) -> None:
        try:
            self._state = State(self.plan, self._forced_rules())
            batches = batches_of(self._state, self.folder, self._capacity())
            self._batches = {(batch.rule, batch.number): batch for batch in batches}
            self._write_manifests()
            self._date_manifests()
        except OSError as error:
            sys.exit(f"Error: cannot plan the run in {self.root.absolute()}: {error}")
        self._console.say_all(summary.damage(self._state))

    def _forced_rules(self) -> set[str]:
        forced = set() if self._snakemake.purpose is Purpose.REPORT else self._snakemake.forced_rules()
        if "analyse" in forced:  # a simulation follows its cell's new caching
            forced.add("simulate")
        return forced

    def _capacity(self) -> Capacity:
        snakemake = self._snakemake
        workers = min(snakemake.workers or os.cpu_count() or 1, _MOST_WORKERS)
        return Capacity(workers, snakemake.is_cluster, snakemake.attempts(), snakemake.rules_with_runtime_set())

    def _write_manifests(self) -> None:
        """Write those of all jobs now, asked for or not, since Snakemake lists a folder only once."""
        for batch in self._batches.values():
            self.folder.write_manifest(batch.rule, batch.number, batch)
        for name, figure in self.plan.figures.items():
            self.folder.write_manifest("plot", name, figure)
        latest = self._state.latest
        for sweep, dataset in self.plan.datasets.items():
            packs = {latest[key].pack for key in dataset.step_keys() if key in latest}
            self.folder.write_manifest("collect", sweep, replace(dataset, packs=tuple(sorted(packs))))
            # Few runs ask for a partial dataset, so its manifest is filled in only then.
            self.folder.write_manifest("collect_partial", sweep, None)

    def _date_manifests(self) -> None:
        """Snakemake redoes a job if its manifest is newer than its outputs, so the dates tell it what is current."""
        state = self._state
        current = [
            self.folder.manifest("collect", sweep) for sweep in self.plan.datasets.keys() - state.outdated_datasets
        ]
        current += [self.folder.manifest("plot", name) for name in self.plan.figures.keys() - state.outdated_figures]
        for manifest in current:
            os.utime(self.root / manifest, (0, 0))
        for file in (*self.targets, *map(partial_file, self.plan.datasets)):
            path = self.root / file
            # A clock may be coarse, or the file a copy from a machine whose clock is ahead.
            if path.exists() and path.stat().st_mtime >= self._started:
                os.utime(path, (self._started - 2, self._started - 2))

    # While it builds the graph, through the functions in workflow/rules/common.smk.

    def batch(self, run: str, rule: str, number: str) -> Batch:
        return self._batches[rule, int(number)]

    def dataset_manifest(self, sweep: str) -> str:
        self._check_name(sweep, self.plan.datasets)
        self._asked_sweeps.add(sweep)
        return self.folder.manifest("collect", sweep)

    def partial_manifest(self, sweep: str) -> str:
        self._check_name(sweep, self.plan.datasets)
        dataset = self.plan.datasets[sweep]
        output = replace(dataset.output, files=[partial_file(sweep)], stamp_file=StampFile.of_partial(self.root, sweep))
        packs = tuple(self.plan.store.packs())
        outdated = frozenset(State(self.plan).todo)  # the run's own state also counts forced steps as still to do
        manifest = replace(dataset, output=output, packs=packs, partial=True, outdated=outdated)
        self.folder.write_manifest("collect_partial", sweep, manifest)
        return self.folder.manifest("collect_partial", sweep)

    def figure_manifest(self, sweep: str, figure: str) -> str:
        name = FigureName(sweep, figure)
        self._check_name(name, self.plan.figures)
        self._asked_figures.add(name)
        return self.folder.manifest("plot", name)

    def caption(self, sweep: str, figure: str) -> str:
        return caption(self.plan.figures[FigureName(sweep, figure)].spec, self.plan.study.sweeps[sweep].sweep)

    def batch_receipts(self, sweep: str) -> list[str]:
        batches = (batch for batch in self._batches.values() if sweep in batch.sweeps)
        return [self.folder.receipt(batch.rule, batch.number) for batch in batches]

    def gathered_receipt(self, sweep: str) -> list[str]:
        """A sweep with nothing to compute has none."""
        return [self.folder.receipt("gather", sweep)] if self.batch_receipts(sweep) else []

    def _check_name(self, name: object, known: Mapping[Any, object]) -> None:
        if name not in known:
            names = [*self.plan.datasets, *map(str, self.plan.figures)]
            sys.exit("Error: " + unknown("sweep or figure", name, names[:_MOST_NAMES]))

    # When the graph stands, and before Snakemake locks the folder.

    def _review_jobs(self) -> None:
        if self._snakemake.purpose is Purpose.REPORT:
            self._refuse_a_stale_report()
        if self._snakemake.purpose is not Purpose.RUN:
            return
        to_make = self._snakemake.outputs_to_make()
        self._running = [batch for batch in self._batches.values() if batch.receipt in to_make]
        self._refuse_forcing_by_halves()
        steps = [planned for batch in self._running for planned in batch.steps]
        counts = StoredCounts(self.plan.store, self.plan.demands)
        try:
            self._console.say_all(check_precisions((planned.step for planned in steps), counts))
            if not self._snakemake.is_dry_run:
                check_writable(self._folders_to_write(to_make))
                if steps:
                    note_damage(self._state.store)
        except (ValueError, OSError) as error:
            sys.exit(f"Error: {error}")
        self._is_accepted = True
        if replaced := self._state.replaced(steps):
            self.folder.list_replaced(replaced)

        # Flags such as --until and --omit-from take jobs out of the graph.
        left_out = [output for output in self._asked_and_outdated() if self.root / output.files[0] not in to_make]
        self._console.say_all(summary.left_out(self.plan, left_out))
        rewritten = [sweep for sweep, d in self.plan.datasets.items() if self.root / d.output.files[0] in to_make]
        self._console.say_all(summary.other_configs(self._state, rewritten))
        if not self._snakemake.is_dry_run:
            self._snakemake.sign_locks(str(self.folder.path))
            if not self.is_module:  # a module's locks are the whole workflow's, and so are its user's to remove
                self._clear_dead_runs()

    def _folders_to_write(self, to_make: set[Path]) -> set[Path]:
        """The other rules of a workflow that has this one as a module are left to Snakemake."""
        outputs = [output for output in self._asked_and_outdated() if self.root / output.files[0] in to_make]
        files = [*to_make, *self._snakemake.logs_to_write(), *(output.stamp_file.path for output in outputs)]
        folders = {file.parent for file in files if file.is_relative_to(self.root / RESULTS)}
        if self._running:
            folders.add(self.plan.store.folder)
        return folders

    def _asked_and_outdated(self) -> list[Output]:
        sweeps = sorted(self._asked_sweeps & self._state.outdated_datasets)
        figures = sorted(self._asked_figures & self._state.outdated_figures)
        return [self.plan.datasets[s].output for s in sweeps] + [self.plan.figures[name].output for name in figures]

    def _refuse_a_stale_report(self) -> None:
        in_report = self._snakemake.outputs_in_graph()
        for output in self._state.outdated():
            if self.root / output.files[0] in in_report:
                sys.exit(
                    f"Error: {output.files[0]} does not follow this config, so the report would misdescribe it. "
                    "Run the workflow first, and give the report the same --configfile and --config"
                )

    def _refuse_forcing_by_halves(self) -> None:
        """A forced analysis discards its cell's simulation, which must then run too."""
        if "analyse" not in self._forced_rules():
            return
        running = {self.folder.receipt(batch.rule, batch.number) for batch in self._running}
        for batch in self._batches.values():
            is_asked_for = not self._asked_sweeps.isdisjoint(batch.sweeps)
            is_left_out = is_asked_for and self.folder.receipt(batch.rule, batch.number) not in running
            if is_left_out and not running.isdisjoint(batch.awaited_receipts):
                sys.exit(
                    "Error: forcing a cell's analysis discards its simulation, and this run would not simulate it "
                    "again. Leave out --until and --omit-from; for the analyses alone, use --config drops=0"
                )

    def _clear_dead_runs(self) -> None:
        for run in self._other_runs():
            if run.life() is Life.DEAD:
                if self._snakemake.remove_locks(str(run.path)):
                    self._console.say("Resuming an interrupted run.")
                run.remove()

    def _name_other_runs(self) -> None:
        for run in self._other_runs():
            if run.life() is not Life.DEAD:
                sys.exit(f"Error: Directory cannot be locked: {run.obstacle()}")

    def _forget_other_runs(self) -> None:
        """With `--unlock` the user vouches that they have ended."""
        for run in self._other_runs():
            if run.life() is not Life.ALIVE:
                run.remove()

    def _other_runs(self) -> list[RunFolder]:
        return [run for run in runs_in(self.root) if run != self.folder]

    # Around the jobs. Snakemake calls neither `begin` nor `finish` in a dry run, or for a module.

    def begin(self) -> None:
        self._snakemake.start_jobs(self.folder.path, self._console.say)
        self._forecast()
        self._console.watch(self._running, self._todo_by_cell())

    def _forecast(self) -> None:
        n_outputs = len(self._asked_and_outdated())
        self._console.say(forecast(self._state, self._todo_by_cell(), n_outputs, self._capacity().workers))

    def _todo_by_cell(self) -> list[list[StepKey]]:
        """Give the steps that will run for each cell that was asked for, unless the run leaves all of its steps out."""
        running = {planned.key for batch in self._running for planned in batch.steps}
        cells = []
        for todo in self._state.todo_by_cell(self._asked_sweeps):
            to_run = [key for key in todo if key in running]
            if to_run or not todo:
                cells.append(to_run)
        return cells

    def finish(self, succeeded: bool) -> None:
        self._console.stop()
        self._snakemake.end_jobs()
        state = State(self.plan)
        try:
            self._remove_superseded(state)
        except OSError as error:
            self._console.say(f"Warning: a file with old numbers could not be removed: {error}")
        if self._snakemake.interrupted.is_set():
            # Once a forced run has discarded the old cells, the same command would discard the new ones too.
            has_discarded = bool(self._forced_rules()) and not self.folder.still_to_discard()
            self._console.say_all(summary.interruption(state, self._asked_sweeps, has_discarded))
            return
        stops = [stop for batch in self._running if (stop := read_stop_message(batch.manifest))]
        partial = [sweep for sweep in self.plan.datasets if self._has_written(StampFile.of_partial(self.root, sweep))]
        self._console.say_all(summary.closing(state, succeeded, stops, partial))

    def _at_exit(self) -> None:
        if self.is_module:
            if any(self._has_written(dataset.output.stamp_file) for dataset in self.plan.datasets.values()):
                self.finish(succeeded=True)
        elif self._snakemake.is_dry_run and self._is_accepted and self._asked_sweeps:
            self._forecast()

    def _remove_superseded(self, state: State) -> None:
        """A partial dataset, or a figure that left the config, would go on showing old numbers."""
        for sweep in self.plan.datasets.keys() - state.outdated_datasets:
            partial = StampFile.of_partial(self.root, sweep)
            if not self._has_written(partial):
                partial.remove()
            for figure in stamped_figures(self.root, sweep):
                if FigureName(sweep, figure) not in self.plan.figures:
                    StampFile.of_figure(self.root, sweep, figure).remove()

    def _has_written(self, stamp_file: StampFile) -> bool:
        stamp = stamp_file.read()
        return stamp is not None and stamp.run == self.folder.name
