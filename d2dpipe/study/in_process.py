"""`d2dpipe.sweep`: the workflow's computation in this process, storing nothing."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from joblib import Parallel, delayed, effective_n_jobs

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.own.remembering import remember
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.stages.model_inputs import requests
from d2dpipe.cell.stages.stage_records import Outcome
from d2dpipe.cell.steps import Step, run_step, steps_of, weigher
from d2dpipe.cell.variables import PER_FILE
from d2dpipe.study.config.help_text import help_of
from d2dpipe.study.datasets.dataset import per_cell_dataset
from d2dpipe.study.datasets.joining import joinable
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.results import Results
from d2dpipe.study.reading import read_keywords
from d2dpipe.support.progress import Progress

_MAX_GIGABYTES = 8
_SECONDS_WORTH_PROCESSES = 3


def sweep(
    *, exclude: Sequence[Mapping[str, Any]] = (), paired: bool = False, n_jobs: int = 1, **parameters: Any
) -> xr.Dataset:
    """Compute a grid of cells, and return the dataset that the workflow would write.

    Each keyword is one of the parameters below. Give it one value, or a list or array, which becomes a dimension, or a
    range such as `{"from": 10, "to": 200, "points": 5, "scale": "log"}`. `demand` may be a numeric array or pandas
    Series of counts. A function may stand for these parameters, and is labelled by its `__name__`:

    {parts}

    `exclude` lists cells to leave out, such as `[{"policy": "uniform", "slots": 1}]`. `n_jobs` is the number of cores
    to use, or -1 for all; it never changes the numbers. A policy that comes from a module of yours, or uses one, runs
    on one core unless you give it as "file.py:name".

    With `paired=True` the dataset also holds what `d2dpipe.compare` needs, along the dimension `block`.

    Raises ValueError, naming the parameter, for bad input.
    """
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
        raise ValueError(f"n_jobs: {n_jobs!r} is not a number of cores. Allowed: 1 or more, or -1 for all")
    demands = Demands()
    expansion = read_keywords(parameters, exclude, demands, paired)
    for warning in expansion.warnings:
        warnings.warn(f"Check: {warning}", stacklevel=2)
    layout, results = expansion.layout, Results(expansion.layout)
    shape = (*layout.shape, layout.n_files)
    if (gigabytes := 8e-9 * len(PER_FILE) * math.prod(shape)) > _MAX_GIGABYTES:
        raise ValueError(f"N_f: this grid would take {gigabytes:.0f} GB of memory; run it as a workflow instead")
    for part in expansion.sweep.own_parts().values():
        remember(part)
    counts = {source: demands[source].counts for source in expansion.sweep.measured()}
    c, q = np.full((2, math.prod(layout.shape), layout.n_files), np.nan)
    with Progress(lines=False) as progress:
        for cell, analysed, shards in _computed(expansion.cells, counts.get, effective_n_jobs(int(n_jobs)), progress):
            results.add(cell, analysed, shards)
            c[cell.position, : len(analysed.array)] = analysed.array
            q[cell.position, : len(analysed.array)] = requests(cell.analysis, counts.get(cell.point["demand"]))
    if "objective" not in expansion.sweep.given and (doubt := results.noise_doubt()):
        warnings.warn(f"Check: {doubt}", stacklevel=2)
    along, per_file = (*layout.dimensions, "file"), zip(PER_FILE, (c, q), strict=True)
    variables = {name: (along, values.reshape(shape), PER_FILE[name].attributes) for name, values in per_file}
    return joinable(per_cell_dataset(layout, results).assign(variables))


sweep.__doc__ = help_of(sweep)


def _computed(
    cells: list[Cell], counts_of: Callable[[Any], Any], cores: int, progress: Progress
) -> Iterator[tuple[Cell, Outcome, list[Outcome]]]:
    """Each cell with its analysis and its shards. Cells that have the same analysis share it."""
    sharing: dict[Setting, list[list[Step]]] = {}
    for steps in map(steps_of, cells):
        sharing.setdefault(steps[0].setting, []).append(steps)
    analyses = [alike[0][0] for alike in sharing.values()]
    every_step = [*analyses, *(step for alike in sharing.values() for steps in alike for step in steps[1:])]
    weight = weigher(every_step)
    total, spent, done = sum(map(weight, every_step)), 0.0, 0

    def show(running: float = 0, fraction: float = 1) -> None:
        progress.show((spent + running * fraction) / total if done < len(cells) else 1, f"{done}/{len(cells)} cells")

    def run(step: Step, analysed: Outcome | None = None) -> Outcome:
        report = partial(show, weight(step))
        return run_step(step, counts_of(step.cell.measured), analysed, n_jobs=cores, progress=report)

    outcomes: Iterator[Outcome] = map(run, analyses)
    own = {part for step in analyses for part in step.own.values()}
    analysing = sum(step.cost.seconds for step in analyses)
    if 1 < cores <= len(analyses) and analysing > _SECONDS_WORTH_PROCESSES and all(part.travels for part in own):
        calls = (delayed(_run_in)(Path.cwd(), step, counts_of(step.cell.measured)) for step in analyses)
        outcomes = Parallel(cores, return_as="generator")(calls)
    for alike, analysed in zip(sharing.values(), outcomes, strict=True):
        spent += weight(alike[0][0])
        for analysis, *shards in alike:
            tallies = []
            for shard in shards:
                tallies.append(run(shard, analysed))
                spent += weight(shard)
                show()
            done += 1
            show()
            yield analysis.cell, analysed, tallies


def _run_in(folder: Path, step: Step, counts: Any) -> Outcome:
    """A worker outlives a sweep, and would stay in the folder where it started when the user has moved on."""
    with contextlib.chdir(folder):
        return run_step(step, counts)
