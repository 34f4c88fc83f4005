"""`d2dpipe prune`."""

import os
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from d2dpipe.commands.planned import plans_in
from d2dpipe.pipeline.planning.live_runs import is_live
from d2dpipe.pipeline.planning.locations import DEFAULT_CONFIG, RUNS
from d2dpipe.pipeline.planning.plan import Plan
from d2dpipe.pipeline.planning.state import State
from d2dpipe.pipeline.storage.atomic import UNFINISHED, replacing
from d2dpipe.pipeline.storage.store import Entry
from d2dpipe.support.wording import counted

_DIGEST = "[0-9a-f]" * 16
# Only names that the workflow gives, so that nothing of a user's is ever listed. The first three are the cells of
# format 1, which no run reads.
_OTHER_FILES = (
    f"analysis/*/*_{_DIGEST}.npz",
    f"simulation/*/*_{_DIGEST}/drops-*-*.npz",
    f"demand/{_DIGEST}.npz",
    f"demand/{_DIGEST}.pack",
    f"**/{UNFINISHED}",
)


def main(configs: list[Path], directory: Path, overrides: list[str], delete: bool) -> int:
    plans = plans_in(directory, configs, overrides)
    if delete and any(map(is_live, Path(RUNS).glob("*.lock"))):
        raise ValueError(f"a run is going on in this folder; prune when it has ended (if none is, delete {RUNS})")
    store, used = plans[0].store, _used(plans)
    others = {str(path.relative_to(store.folder)) for pattern in _OTHER_FILES for path in store.folder.glob(pattern)}
    n_files = n_bytes = 0
    for name in sorted({*store.packs(), *others}):
        path, kept = store.folder / name, sorted(used[name])
        spare = path.lstat().st_size - sum(entry.size for entry in kept)
        if kept and not spare:
            continue
        n_files, n_bytes = n_files + 1, n_bytes + spare
        print(f"part of {path}, which keeps {counted(len(kept), 'record')}" if kept else path)
        if delete and kept:
            with replacing(path) as draft, draft.open("wb") as file:
                file.writelines(map(store.raw, kept))
        elif delete:
            path.unlink()
            with suppress(OSError):  # other files are still in its folder
                os.removedirs(path.parent)
    amount = f"{n_bytes / 1e6:.1f} MB of cells, in {counted(n_files, 'file')}, not used by "
    amount += " or ".join(map(str, configs or [DEFAULT_CONFIG]))
    print(f"Deleted {amount}." if delete else f"{amount}." + " Add --delete to delete them." * bool(n_files))
    return 0


def _used(plans: list[Plan]) -> dict[str, set[Entry]]:
    """The records that the plans use, by their packs."""
    used: dict[str, set[Entry]] = defaultdict(set)
    for plan in plans:
        latest = State(plan).latest
        for entry in (*(latest[key] for key in plan.tasks if key in latest), *plan.demands.values()):
            used[entry.pack].add(entry)
    return used
