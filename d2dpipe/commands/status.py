"""`d2dpipe status`."""

import os
from collections import Counter
from pathlib import Path

from d2dpipe.commands.planned import plans_in
from d2dpipe.pipeline.planning import summary
from d2dpipe.pipeline.planning.state import State

_STATES = ("done", "missing", "failed")


def main(config: Path | None, directory: Path, overrides: list[str]) -> int:
    (plan,) = plans_in(directory, [config] if config else [], overrides)
    state = State(plan)
    failed, outdated = set(state.failed()), {name.partition("/")[0] for name in state.outdated}
    width = max(map(len, [*plan.collections, "sweep"]))
    print(f"{'sweep':<{width}}", *(f"{heading:>8}" for heading in ("cells", *_STATES)), " dataset and figures")
    for name, collection in plan.collections.items():
        cells = Counter(
            "done" if state.todo.keys().isdisjoint(keys) else "missing" if failed.isdisjoint(keys) else "failed"
            for _, keys in collection.cells
        )
        verdict = "out of date" if name in outdated else "up to date"
        print(f"{name:<{width}}", *(f"{n:>8}" for n in (cells.total(), *(cells[s] for s in _STATES))), "", verdict)
    notes = [*summary.forecast(state, plan.collections, os.cpu_count() or 1), *summary.opening(plan, [])]
    notes += [*summary.damage(state), *summary.problems(state)]
    if others := sorted(str(path) for path in Path("results").glob("*.nc") if path.stem not in plan.collections):
        notes += ["Not kept up to date by this config:", *(f"  {path}" for path in others)]
    print("", *notes, sep="\n")
    return 0
