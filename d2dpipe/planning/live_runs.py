"""Each run holds a lock beside its folder, so that a killed run can be told from one that is still going."""

import atexit
import fcntl
import os
import shutil
from contextlib import suppress
from pathlib import Path

from d2dpipe.planning.locations import RUNS


def hold(folder: Path) -> Path:
    """Lock a run's folder for as long as this process lives, and delete it at the exit. Returns the lock."""
    lock = folder.absolute().with_suffix(".lock")
    lock.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(lock, os.O_CREAT | os.O_RDWR, 0o666)
    with suppress(OSError):  # some cluster disks have no locks
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    atexit.register(_remove, lock)
    return lock


def live_and_dead_runs() -> tuple[int, int]:
    """Counts them, and clears what the dead left. Where the disk has no locks, a run is live until its files go."""
    live = dead = 0
    for lock in Path(RUNS).glob("*.lock"):
        try:
            with suppress(FileNotFoundError), lock.open("rb+") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                _remove(lock)
                dead += 1
        except OSError:
            live += 1
    return live, dead


def _remove(lock: Path) -> None:
    shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
    lock.unlink(missing_ok=True)
