"""The job that simulates one shard of a cell's drops."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from d2dpipe.jobs.tasks import Task
from d2dpipe.model.network import Floats
from d2dpipe.stages.simulate import LIBRARIES, simulate
from d2dpipe.storage import cell_file


def run(task: Task, threads: int, check_code: Callable[[], None]) -> None:
    output = Path(task["outputs"][0])
    analysed, q, c = _analysis(Path(task["analysis"]))
    first, stop = task["drops"]
    record = {
        "setting": task["setting"],
        "drops": [first, stop],
        "caching": analysed["caching"],
        "versions": cell_file.versions(task["version"], LIBRARIES),
    }
    done, tally = _longest_start(output.parent, record)
    print(f"drops {first} to {stop}: {done - first} already stored, {stop - done} to simulate", flush=True)
    tally = simulate(task["setting"], q, c, done, stop, threads, tally)
    check_code()
    cell_file.write(output, record, tally=tally)


def _analysis(path: Path) -> list[Any]:
    try:
        return cell_file.read(path, "record", "request_probability", "caching_probability")
    except cell_file.DamagedFile as error:
        path.unlink(missing_ok=True)
        raise ValueError(f"{error}\nIt was deleted; run the workflow again to recompute it") from None


def _longest_start(folder: Path, record: dict[str, Any]) -> tuple[int, Floats | None]:
    """Where an earlier run with fewer drops left this shard, and its tally there."""
    first, stop = record["drops"]
    best = first, None
    for path in folder.glob(f"drops-{first}-*.npz"):
        with suppress(cell_file.DamagedFile, FileNotFoundError):
            stored, tally = cell_file.read(path, "record", "tally")
            if best[0] < stored["drops"][1] < stop and stored | {"drops": record["drops"]} == record:
                best = stored["drops"][1], tally
    return best
