"""The lines that open and close a run. `d2dpipe status` prints some of them too."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from d2dpipe.cell.cost import START_SECONDS
from d2dpipe.pipeline.planning.plan import Plan
from d2dpipe.pipeline.planning.state import State
from d2dpipe.support.wording import counted, duration_text

_MOST_LISTED = 10
_SECONDS_A_PRODUCT = 2
_SECONDS_TO_COLLECT_A_CELL = 0.0003


def opening(plan: Plan, config_files: Sequence[Path]) -> Iterator[str]:
    if config_files:
        yield f"Config: {', '.join(map(str, config_files))}"
    yield from plan.demand_summaries
    for name, expansion in plan.study.sweeps.items():
        yield from (f"Warning for the sweep {name}: {warning}" for warning in expansion.warnings)


def damage(state: State) -> Iterator[str]:
    """A pack that has lost nothing which the plan needs is left unmentioned, or it would be named in every run."""
    for pack in sorted(state.store.damaged)[-_MOST_LISTED:] if state.todo else ():
        yield f"{state.store.folder / pack} is damaged or cut short; the cells that it lost will be recomputed"


def forecast(state: State, sweeps: Collection[str], cores: int) -> Iterator[str]:
    """How many cells these sweeps have still to compute, and roughly how long that takes."""
    cells = state.cells(sweeps)
    missing = sum(map(bool, cells))
    line = f"{counted(missing, 'cell')} to compute, and {len(cells) - missing:,} to reuse."
    if not missing:
        yield line
        return
    steps = [state.todo[key].step for key in {key for keys in cells for key in keys}]
    costs = [step.cost for step in steps]
    known = [cost for cost in costs if cost.known]
    products = sum(name.partition("/")[0] in sweeps for name in state.outdated)
    seconds = (sum(cost.seconds for cost in known) + products * _SECONDS_A_PRODUCT) / cores
    seconds = max([seconds, *(cost.seconds / min(cost.most_threads, cores) for cost in known)])
    seconds += sum(START_SECONDS[rule] for rule in {step.rule for step in steps}) + _SECONDS_A_PRODUCT
    time = f"about {duration_text(seconds + _SECONDS_TO_COLLECT_A_CELL * len(cells))} on {counted(cores, 'core')}"
    if not known:
        yield f"{line} Their time is unknown, since your own code computes them."
    else:
        yield f"{line} That takes {time}{', and an unknown time for your own code' * (len(known) < len(costs))}."


def closing(state: State, partial: Sequence[str]) -> Iterator[str]:
    """`partial` names the sweeps whose finished cells this run collected."""
    plan = state.plan
    if current := [name for name in plan.collections if name not in state.outdated]:
        yield f"Results are in {(plan.root / 'results').absolute()}:"
    for name in current:
        drawn = [f for f in plan.study.sweeps[name].figures if f"{name}/{f}" not in state.outdated]
        figures = f", and in figures/{name}/: {', '.join(drawn[:_MOST_LISTED])}" if drawn else ""
        yield f"  {name}.nc, {name}.csv{figures}{', …' * (len(drawn) > _MOST_LISTED)}"
    failed = bool(state.failed())
    yield from problems(state, missing=failed)
    if partial:
        yield f"The finished cells are in {', '.join(f'results/{name}.partial.nc' for name in partial)}"
    elif failed:
        yield "To collect the finished cells of a sweep, ask for the target results/<sweep>.partial.nc"


def problems(state: State, missing: bool = True) -> Iterator[str]:
    """What is doubtful, what failed and what is out of date. `missing` adds the files that are not yet written."""
    plan, failed = state.plan, state.failed()
    for name, collection in plan.collections.items():
        warns = name not in state.outdated and "objective" not in plan.study.sweeps[name].sweep.given
        if warns and (doubt := collection.stamp.read().get("noise_doubt")):
            yield f"Warning for the sweep {name}: {doubt}"
    yield from (f"Failed: {state.store.read(state.latest[key])[0]['failure']}" for key in failed[:_MOST_LISTED])
    if failed[_MOST_LISTED:]:
        yield f"and {len(failed) - _MOST_LISTED:,} more; their logs are in results/logs/"
    files = [plan.root / path for name, paths in plan.outputs.items() if name in state.outdated for path in paths[:2]]
    for heading, exists in (("Out of date, so do not use:", True), ("Out of date, and not there yet:", False)):
        if (exists or missing) and (paths := [path for path in files if path.exists() == exists]):
            yield from (heading, *(f"  {path}" for path in paths))
