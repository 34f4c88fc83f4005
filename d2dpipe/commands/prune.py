"""`d2dpipe prune` lists the stored cells that some configs do not use, and deletes them on request."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from d2dpipe.commands.status import plans_in
from d2dpipe.pipeline.files import DEFAULT_CONFIG, UNFINISHED, replacing
from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.run_folder import Life, runs_in
from d2dpipe.pipeline.state import State
from d2dpipe.pipeline.store import Entry, Store
from d2dpipe.support.messages import counted

_DIGEST = "[0-9a-f]" * 16
# These are only names that the workflow gives, so that nothing of a user's is ever listed. The first three are the
# cells of format 1, which no run reads.
_OTHER_FILES = (
    f"analysis/*/*_{_DIGEST}.npz",
    f"simulation/*/*_{_DIGEST}/drops-*-*.npz",
    f"demand/{_DIGEST}.npz",
    f"demand/{_DIGEST}.pack",
    f"**/{UNFINISHED}",
)


@dataclass(frozen=True)
class _Surplus:
    """A file of the store has a surplus if the plans use only its `kept` records."""

    store: Store
    path: Path
    kept: list[Entry]
    spare_bytes: int

    def delete(self) -> None:
        if self.kept:
            with replacing(self.path) as draft, draft.open("wb") as file:
                file.writelines(self.store.raw(entry) for entry in self.kept)
        else:
            self.path.unlink()
            with suppress(OSError):  # other files are still in its folder
                os.removedirs(self.path.parent)


def main(configs: list[Path], directory: Path, overrides: list[str], delete: bool) -> int:
    plans = plans_in(directory, configs, overrides)
    if delete:
        check_that_no_run_goes_on(plans[0].root)
    files = list(_surplus_of(plans))
    for file in files:
        if file.kept:
            print(f"part of {file.path}, which keeps {counted(len(file.kept), 'record')}")
        else:
            print(file.path)
        if delete:
            file.delete()

    megabytes = sum(file.spare_bytes for file in files) / 1e6
    names = " or ".join(str(config) for config in configs or [DEFAULT_CONFIG])
    amount = f"{megabytes:.1f} MB of cells, in {counted(len(files), 'file')}, not used by {names}"
    if delete:
        print(f"Deleted {amount}.")
    elif files:
        print(f"{amount}. Add --delete to delete them.")
    else:
        print(f"{amount}.")
    return 0


def check_that_no_run_goes_on(root: Path) -> None:
    for run in runs_in(root):
        if run.life() is not Life.DEAD:
            raise ValueError(f"cannot prune, since {run.obstacle()}")


def _surplus_of(plans: Sequence[Plan]) -> Iterator[_Surplus]:
    """All the plans must have one store."""
    store = plans[0].store
    used = _used_by_pack(plans)
    others = {str(path.relative_to(store.folder)) for pattern in _OTHER_FILES for path in store.folder.glob(pattern)}
    for name in sorted({*store.packs(), *others}):
        path = store.folder / name
        kept = sorted(used[name])
        spare_bytes = path.lstat().st_size - sum(entry.size for entry in kept)
        if spare_bytes or not kept:
            yield _Surplus(store, path, kept, spare_bytes)


def _used_by_pack(plans: Sequence[Plan]) -> dict[str, set[Entry]]:
    used: dict[str, set[Entry]] = defaultdict(set)
    for plan in plans:
        state = State(plan)
        of_steps = [state.latest[key] for key in plan.steps if key in state.latest]
        # Another precision would go on from these.
        to_a_precision = [planned for planned in plan.steps.values() if planned.step.precision]
        of_checkpoints = [entry for planned in to_a_precision for _, entry in state.stored_shards(planned)]
        for entry in (*of_steps, *of_checkpoints, *plan.demands.values()):
            used[entry.pack].add(entry)
    return used
