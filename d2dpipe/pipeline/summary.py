"""The summary is the lines that open and close a run. `d2dpipe status` prints some of them too."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from d2dpipe.cell.plan import StepKey
from d2dpipe.pipeline.damage import newly_damaged
from d2dpipe.pipeline.files import RESULTS, partial_file
from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.stamps import Output
from d2dpipe.pipeline.state import State
from d2dpipe.support.messages import counted

_MOST_LISTED = 10
_AFTER_THE_CAUSE = re.compile(r"\n  in (drop \d+,|the (analysis|simulation|measure \S+) of )")
"""A failure's message goes on like this after its cause, to name the drop or the cell."""


def opening(plan: Plan, config_files: Sequence[Path]) -> Iterator[str]:
    if config_files:
        yield f"Config: {', '.join(map(str, config_files))}"
    yield from plan.demand_summaries
    yield from dict.fromkeys(line for sweep in plan.study.sweeps.values() for line in sweep.position_summaries)
    for sweep, warnings in plan.warnings.items():
        for warning in warnings:
            yield f"Warning for the sweep {sweep}: {warning}"


def damage(state: State) -> Iterator[str]:
    """While no step is to do, the damage has cost nothing that the plan needs, and is left unmentioned."""
    if state.todo:
        for pack in newly_damaged(state.store)[-_MOST_LISTED:]:
            yield f"{state.store.folder / pack} is damaged or cut short; the cells that it lost will be recomputed"


def other_configs(state: State, sweeps: Iterable[str]) -> Iterator[str]:
    """Warn where one of these sweeps replaces the dataset of another config's sweep, which has the same name."""
    plan = state.plan
    for sweep in sweeps:
        output = plan.datasets[sweep].output
        netcdf = plan.root / output.files[0]
        stamp = output.stamp_file.read()
        is_anothers = stamp is not None and stamp.configs not in (None, plan.configs)
        if stamp and is_anothers and sweep in state.outdated_datasets and netcdf.exists():
            maker = " and ".join(stamp.configs or ["a module's config"])
            yield (
                f"Warning for the sweep {sweep}: it replaces {netcdf} and its figures, which were made by {maker}. "
                "Their cells stay stored. To keep both datasets, rename one of the two sweeps and run both configs."
            )


def left_out(plan: Plan, outputs: Sequence[Output]) -> Iterator[str]:
    yield from _listing("This run leaves out these, which stay missing or out of date:", _main_files(plan, outputs))


def closing(state: State, succeeded: bool, stops: Sequence[str], partial: Sequence[str]) -> Iterator[str]:
    """`stops` tell where jobs were stopped from outside, and `partial` names the sweeps that were collected in part."""
    yield from _current_results(state)
    yield from stamped_warnings(state)
    yield from failures(state)
    for stop in stops[:_MOST_LISTED]:
        yield f"A job was {stop}"
    yield from stale_files(state)
    if state.failed() or not succeeded:
        yield from missing_files(state)
    if partial:
        yield f"The finished cells are in {', '.join(map(partial_file, partial))}"
    elif state.failed():
        yield f"To collect the finished cells of a sweep, ask for the target {partial_file('<sweep>')}"


def interruption(state: State, sweeps: Iterable[str], has_discarded: bool) -> Iterator[str]:
    """`has_discarded` tells that the run was forced, and has discarded the records that it replaces."""
    todo_by_cell = state.todo_by_cell(sweeps)
    done = sum(1 for keys in todo_by_cell if not keys)
    yield f"Interrupted, with {done:,} of {counted(len(todo_by_cell), 'cell')} done. All that was finished is kept."
    yield from stale_files(state)
    if has_discarded:
        yield "To go on, run again without --forceall or -R, which would start over."
    else:
        yield "To go on, run the same command again."


def _current_results(state: State) -> Iterator[str]:
    plan = state.plan
    current = [sweep for sweep in plan.datasets if sweep not in state.outdated_datasets]
    if current:
        yield f"Results are in {(plan.root / RESULTS).absolute()}:"
    for sweep in current:
        line = f"  {sweep}.nc, {sweep}.csv"
        drawn = [name.figure for name in plan.figures if name.sweep == sweep and name not in state.outdated_figures]
        if drawn:
            line += f", and in figures/{sweep}/: {', '.join(drawn[:_MOST_LISTED])}"
        if len(drawn) > _MOST_LISTED:
            line += ", …"
        yield line


def stamped_warnings(state: State) -> Iterator[str]:
    """Repeat the warnings that arose when the current datasets and figures were made."""
    for sweep, dataset in state.plan.datasets.items():
        if sweep not in state.outdated_datasets:
            for warning in _warnings_of(dataset.output):
                yield f"Warning for the sweep {sweep}: {warning}"

    # Each is given once, since a warning about a theme's font holds for every figure.
    figures_by_warning: dict[str, list[str]] = {}
    for name, figure in state.plan.figures.items():
        if name not in state.outdated_figures:
            for warning in _warnings_of(figure.output):
                figures_by_warning.setdefault(warning, []).append(str(name))
    for warning, (first, *others) in figures_by_warning.items():
        subject = f"{first} and {len(others)} more" if others else first
        yield f"Warning for the figure {subject}: {warning}"


def _warnings_of(output: Output) -> list[str]:
    stamp = output.stamp_file.read()
    return stamp.warnings if stamp else []


def failures(state: State) -> Iterator[str]:
    """Give each cause once, with the first cell that it stopped."""
    messages = {key: state.store.failure(state.latest[key]) for key in state.failed()}
    keys_by_cause: dict[str, list[StepKey]] = {}
    for key, message in messages.items():
        cause = _AFTER_THE_CAUSE.split(message)[0]
        keys_by_cause.setdefault(cause, []).append(key)
    groups = list(keys_by_cause.values())
    for keys in groups[:_MOST_LISTED]:
        yield f"Failed: {messages[keys[0]]}"
        if (n_cells := _cells_with(state.plan, set(keys))) > 1:
            yield f"  In all, {n_cells:,} cells failed in this way."
    if len(groups) > _MOST_LISTED:
        yield f"and {len(groups) - _MOST_LISTED:,} more; their logs are in {RESULTS}/logs/"


def _cells_with(plan: Plan, steps: set[StepKey]) -> int:
    """Count the cells of all sweeps that have any of these steps."""
    cells = (planned for dataset in plan.datasets.values() for planned in dataset.cells)
    return sum(1 for planned in cells if not steps.isdisjoint(planned.keys))


def stale_files(state: State) -> Iterator[str]:
    files = _main_files(state.plan, state.outdated())
    yield from _listing("Out of date, so do not use:", [file for file in files if file.exists()])


def missing_files(state: State) -> Iterator[str]:
    files = _main_files(state.plan, state.outdated())
    yield from _listing("Out of date, and not there yet:", [file for file in files if not file.exists()])


def _main_files(plan: Plan, outputs: Iterable[Output]) -> list[Path]:
    """This leaves out each dataset's provenance, which only the report shows."""
    return [plan.root / file for output in outputs for file in output.files if not file.endswith(".txt")]


def _listing(heading: str, files: Sequence[Path]) -> Iterator[str]:
    if files:
        yield heading
        for file in files:
            yield f"  {file}"
