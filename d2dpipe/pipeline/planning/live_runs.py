"""Each run holds a lock beside its folder, so that a killed run can be told from one that is still going."""

import atexit
import fcntl
import os
import shutil
from contextlib import suppress
from pathlib import Path


def hold(folder: Path) -> Path:
    """Lock a run's folder for as long as this process lives, and delete it at the exit. Returns the lock."""
    lock = folder.absolute().with_suffix(".lock")
    lock.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(lock, os.O_CREAT | os.O_RDWR, 0o666)
    with suppress(OSError):  # some cluster disks have no locks
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    atexit.register(remove, lock)
    return lock


def is_live(lock: Path) -> bool:
    """Where the disk has no locks, a run is live until its files go."""
    try:
        with suppress(FileNotFoundError), lock.open("rb+") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return True
    return False


def remove(lock: Path) -> None:
    shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
    lock.unlink(missing_ok=True)
