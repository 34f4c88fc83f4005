"""A run as the Snakemake that the user started sees it."""

import os
import sys
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from d2dpipe.config.messages import unknown
from d2dpipe.grid.doubts import doubts
from d2dpipe.grid.layout import resolved_config
from d2dpipe.jobs.tasks import TASKS_VARIABLE, Task, write_tasks
from d2dpipe.planning.captions import caption
from d2dpipe.planning.live_runs import new_run_file
from d2dpipe.planning.plan import Plan, cell_path
from d2dpipe.planning.progress import Progress
from d2dpipe.planning.run import Run
from d2dpipe.storage.stamps import STAMPS, remove_outputs


class MainRun(Run):
    def __init__(self, config_files: Sequence[Path], workflow: Any) -> None:
        self._plan = plan = Plan(config_files, workflow.config_settings.config)
        self._progress = Progress(plan)
        self._dag_settings = lambda: workflow.dag_settings
        self.task = self._planned
        self.targets = []
        for sweep in plan.sweeps.values():
            self.targets += [path for job in (sweep.dataset, *sweep.figures) for path in plan.tasks[job]["outputs"]]
            for job, figure in zip(sweep.figures, sweep.study.figures, strict=True):
                plan.tasks[job]["caption"] = caption(sweep.study, figure)
        # The report shows this.
        workflow.config.clear()
        workflow.config["sweeps"] = {name: resolved_config(jobs.study.sweep) for name, jobs in plan.sweeps.items()}
        _say(f"Config: {', '.join(map(str, config_files))}")
        for name, sweep in plan.sweeps.items():
            for doubt in doubts(sweep.study.sweep):
                _say(f"Check the sweep {name}: {doubt}")
            for figure, reason in sweep.study.undrawn.items():
                _say(f"Under this --config, the figure {name}/{figure} is left out: {reason}")
        for summary in plan.demand_summaries().values():
            _say(summary)
        for path in (Path(cell_path(job)) for job in self._progress.undone):
            if path.exists():
                _say(f"{path} is cut short, and will be recomputed")
                path.unlink()
        self._tasks_file = new_run_file()
        write_tasks(self._tasks_file, chain(plan.tasks.items(), plan.code.items()))
        os.environ[TASKS_VARIABLE] = str(self._tasks_file)

    def inputs_of(self, job: str) -> list[str]:
        task, stage = self.task(job), job.partition("/")[0]
        if stage == "simulation":
            return [] if self._outlives_analysis(job) else [task["analysis"]]
        if stage == "partial":
            return self._rerun(task)
        if job in self._progress.outdated and _only_reporting():
            sys.exit(
                f"Error: {task['outputs'][0]} does not follow this config, so the report would misdescribe it. "
                "Run the workflow first, and give the report the same --configfile and --config"
            )
        inputs = [task["dataset"]] if stage == "figure" else [p for _, cell, ps in task["cells"] for p in (cell, *ps)]
        return list(dict.fromkeys(inputs)) + (self._rerun(task) if job in self._progress.outdated else [])

    def finish(self) -> None:
        progress = Progress(self._plan)
        current = [name for name, sweep in self._plan.sweeps.items() if sweep.dataset not in progress.outdated]
        for name in current:
            self._remove_superseded(name)
        if current:
            _say(f"Results are in {Path('results').absolute()}:")
        for name in current:
            figures = [job for job in self._plan.sweeps[name].figures if job not in progress.outdated]
            _say(f"  {name}.nc, {name}.csv" + (f", figures/{name}/" if figures else ""))
        failed = bool(progress.failures())
        for line in progress.problems(missing=failed):
            _say(line)
        partial = [f"results/{name}.partial.nc" for name in self._plan.sweeps if name not in current]
        if collected := [path for path in partial if self._written_in_this_run(Path(path))]:
            _say(f"The finished cells are in {', '.join(collected)}")
        elif progress.undone and failed:
            _say("To collect the finished cells of a sweep, ask for the target results/<sweep>.partial.nc")

    def _planned(self, job: str) -> Task:
        if job not in self._plan.tasks:
            stage, _, name = job.partition("/")
            known = [other.partition("/")[2] for other in self._plan.tasks if other.startswith(f"{stage}/")]
            sys.exit("Error: " + unknown(f"{stage} in this config", name, known[:50]))
        return self._plan.tasks[job]

    def _outlives_analysis(self, job: str) -> bool:
        """Snakemake redoes a job whose input is missing, but an edit to the refined analysis spares the simulations."""
        settings = self._dag_settings()
        forced = settings is not None and (settings.forceall or settings.forcerun or settings.forcetargets)
        return not forced and job not in self._progress.undone and not Path(self.task(job)["analysis"]).exists()

    def _rerun(self, task: Task) -> list[str]:
        """An input that makes Snakemake redo a job: the run's own file of tasks, which is newer than any output."""
        started = self._tasks_file.stat().st_mtime
        for output in map(Path, task["outputs"]):
            if output.exists() and output.stat().st_mtime >= started:  # a coarse clock, or a copy from another machine
                os.utime(output, (started - 2, started - 2))
        return [str(self._tasks_file)]

    def _remove_superseded(self, sweep: str) -> None:
        """A partial collection, or a figure that left the config, would go on showing old numbers."""
        stamps = [*STAMPS.joinpath("figure", sweep).glob("*.json"), STAMPS / "partial" / f"{sweep}.json"]
        for stamp in filter(Path.exists, stamps):
            job = str(stamp.relative_to(STAMPS).with_suffix(""))
            wanted = job in self._plan.sweeps[sweep].figures
            if not wanted and not self._written_in_this_run(stamp):
                remove_outputs(job)

    def _written_in_this_run(self, path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= self._tasks_file.stat().st_mtime


def _only_reporting() -> bool:
    """Snakemake does not tell a workflow that it is being read for a report, which runs no job."""
    flags = {argument.partition("=")[0] for argument in sys.argv[1:]}
    return bool(flags & {"--report", "--reporter"}) and "--report-after-run" not in flags


def _say(line: str) -> None:
    print(line, file=sys.stderr)
