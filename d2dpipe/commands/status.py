"""`d2dpipe status` says how far results/ is from a config."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from d2dpipe.pipeline import summary
from d2dpipe.pipeline.files import RESULTS, default_config, own_config
from d2dpipe.pipeline.forecast import forecast
from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.snakemake_adapter import parse_overrides
from d2dpipe.pipeline.state import State
from d2dpipe.study.config.overrides import with_quotes


def main(config: Path | None, directory: Path, overrides: list[str]) -> int:
    (plan,) = plans_in(directory, [config] if config else [], overrides)
    for line in overview(plan):
        print(line)
    return 0


def plans_in(directory: Path, configs: list[Path], overrides: list[str]) -> list[Plan]:
    """Change to the directory, and plan each config as a run there would."""
    if not configs and (found := own_config(directory)):
        configs = [found]
    absolute = [config.absolute() for config in configs]
    os.chdir(directory)
    values = with_quotes(parse_overrides(overrides), overrides)
    return [Plan([config], values) for config in absolute or [default_config()]]


def overview(plan: Plan) -> Iterator[str]:
    """Give the lines to print."""
    state = State(plan)
    yield from _table(state)
    yield ""
    yield _forecast(state)
    yield from summary.opening(plan, [])
    yield from summary.other_configs(state, plan.datasets)
    yield from summary.damage(state)
    yield from summary.stamped_warnings(state)
    yield from summary.failures(state)
    yield from summary.stale_files(state)
    yield from summary.missing_files(state)
    others = sorted(path for path in (plan.root / RESULTS).glob("*.nc") if path.stem not in plan.datasets)
    if others:
        yield "Not kept up to date by this config:"
        yield from (f"  {path}" for path in others)


def _forecast(state: State) -> str:
    datasets = state.plan.datasets
    todo_by_cell = state.todo_by_cell(datasets)
    line = forecast(state, todo_by_cell, len(state.outdated()), os.cpu_count() or 1)
    if len(todo_by_cell) < sum(len(dataset.cells) for dataset in datasets.values()):
        line += " Equal cells count once here, so the table has more."
    return line


def _table(state: State) -> Iterator[str]:
    width = max(len(name) for name in ("sweep", *state.plan.datasets))

    def row(name: str, columns: list[object], verdict: str) -> str:
        middle = " ".join(f"{column:>8}" for column in columns)
        return f"{name:<{width}} {middle}  {verdict}"

    yield row("sweep", ["cells", "done", "missing", "failed"], "dataset and figures")
    failed = set(state.failed())
    outdated = state.outdated_datasets | {name.sweep for name in state.outdated_figures}
    for sweep, dataset in state.plan.datasets.items():
        cells: Counter[str] = Counter()
        for planned in dataset.cells:
            if any(key in failed for key in planned.keys):
                cells["failed"] += 1
            elif any(key in state.todo for key in planned.keys):
                cells["missing"] += 1
            else:
                cells["done"] += 1
        verdict = "out of date" if sweep in outdated else "up to date"
        yield row(sweep, [cells.total(), cells["done"], cells["missing"], cells["failed"]], verdict)
