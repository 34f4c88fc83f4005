"""Each run has a folder in .snakemake/d2dpipe/, through which it talks with its jobs. It goes when the run ends.

- The run writes a manifest for each job, which says what the job is to do.
- A batch's job tells how far it is, in small files beside its manifest.
- Its output is a receipt, which names the packs that it wrote and tells of its failures.

A file beside the folder tells whose the run is, and whether it lives.
"""

import atexit
import fcntl
import getpass
import json
import os
import pickle
import shutil
import socket
import struct
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from d2dpipe.pipeline.files import RUNS

if TYPE_CHECKING:
    from d2dpipe.pipeline.store import Entry

_STORED = "stored "
"""This starts each line of a receipt that names a pack. The rule `gather` fails on any other line."""
_MOST_FAILURES = 3
_PROGRESS_FORMAT = struct.Struct("<qd")


class Life(Enum):
    """Whether a run still goes on cannot always be told, as from another node of a cluster."""

    ALIVE = auto()
    DEAD = auto()
    UNKNOWN = auto()


@dataclass(frozen=True)
class _Owner:
    """The owner is the Snakemake process that started a run."""

    user: str
    host: str
    process: int
    started: str
    has_flock: bool
    """Some cluster disks have no locks."""

    def __str__(self) -> str:
        return f"{self.user} on {self.host} (process {self.process}, started {self.started})"


@dataclass(frozen=True)
class RunFolder:
    root: Path
    """This folder holds results/. The paths that the rules get are relative to it."""
    name: str

    @property
    def path(self) -> Path:
        return self.root / RUNS / self.name

    @property
    def _owner_file(self) -> Path:
        return self.path.with_suffix(".lock")

    @property
    def _replaced_file(self) -> Path:
        return self.path / "replaced"

    def manifest(self, rule: str, job: object) -> str:
        return f"{RUNS}/{self.name}/{rule}/{job}.manifest"

    def receipt(self, rule: str, job: object) -> str:
        return f"{RUNS}/{self.name}/{rule}/{job}.receipt"

    def write_manifest(self, rule: str, job: object, content: object) -> None:
        path = self.root / self.manifest(rule, job)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps((self, content)))

    def list_replaced(self, entries: list["Entry"]) -> None:
        """Note the records that a forced run replaces. Its first job discards them."""
        self._replaced_file.write_bytes(pickle.dumps(entries))

    def still_to_discard(self) -> list["Entry"]:
        try:
            return pickle.loads(self._replaced_file.read_bytes())
        except FileNotFoundError:
            return []

    def mark_as_discarded(self) -> None:
        self._replaced_file.unlink(missing_ok=True)

    def hold(self) -> float:
        """Own the folder for as long as this process lives, and delete it at the exit. Give the disk's time now."""
        self.path.mkdir(parents=True)
        descriptor = os.open(self._owner_file, os.O_CREAT | os.O_RDWR, 0o666)
        atexit.register(RunFolder(self.root.absolute(), self.name).remove)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            has_flock = True
        except OSError:
            has_flock = False
        owner = _Owner(_user(), socket.gethostname(), os.getpid(), time.strftime("%Y-%m-%d %H:%M"), has_flock)
        os.write(descriptor, json.dumps(asdict(owner)).encode())
        os.fsync(descriptor)
        return os.fstat(descriptor).st_mtime

    def _owner(self) -> _Owner | None:
        """A run of an earlier version, or one that is just starting, gives None."""
        try:
            return _Owner(**json.loads(self._owner_file.read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def life(self) -> Life:
        owner = self._owner()
        try:
            with self._owner_file.open("rb+") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            flock_is_free = True
        except BlockingIOError:
            return Life.ALIVE
        except FileNotFoundError:  # it has just ended
            return Life.DEAD
        except OSError:
            flock_is_free = False
        # Locks can be local to a node, so a free lock says nothing of a run on another.
        if owner is None or owner.host != socket.gethostname():
            return Life.UNKNOWN
        if owner.has_flock and flock_is_free:
            return Life.DEAD
        # The number of a dead process can go to another one.
        return Life.UNKNOWN if _exists(owner.process) else Life.DEAD

    def obstacle(self) -> str:
        """Say whose this run is, and what to do about it."""
        owner = self._owner() or "an earlier version of d2dpipe"
        if self.life() is Life.ALIVE:
            return f"a run is going on in this folder, by {owner}. Wait for it to end"
        return (
            f"a run by {owner} may still be going on in this folder, which cannot be told from here. "
            "Once you know that it has ended, unlock the folder with: d2dpipe run --unlock"
        )

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        self._owner_file.unlink(missing_ok=True)


def read_manifest(path: Path) -> tuple[RunFolder, Any]:
    """Give a manifest after the run that wrote it. The path does not tell, since Snakemake may hand a job a copy."""
    return pickle.loads(path.read_bytes())


def runs_in(root: Path) -> list[RunFolder]:
    """Find the runs that are going on, and those that were killed."""
    return [RunFolder(root, path.stem) for path in sorted((root / RUNS).glob("[0-9]*-*.lock"))]


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"user {os.getuid()}"


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    except PermissionError:  # it is another user's
        return True
    return True


# Receipts


def write_receipt(path: Path, packs: Iterable[str], failures: Sequence[str]) -> None:
    lines = [f"{_STORED}{pack}\n" for pack in packs]
    lines += [f"Failed: {failure}\n" for failure in failures[:_MOST_FAILURES]]
    path.write_text("".join(lines), encoding="utf-8", errors="replace")


def packs_in(receipts: Iterable[Path]) -> list[str]:
    lines = [line for receipt in receipts for line in receipt.read_text(encoding="utf-8").splitlines()]
    return [line.removeprefix(_STORED) for line in lines if line.startswith(_STORED)]


# A batch's progress


class BatchProgress(NamedTuple):
    steps_behind: int = 0
    fraction_of_next: float = 0


class ProgressReporter:
    """A batch's job tells its run through this how far it is.

    The job does not depend on that. If its Snakemake is killed, the next run deletes the folder, and the job goes on.
    """

    def __init__(self, manifest: Path) -> None:
        self._stop_file = manifest.absolute().with_suffix(".stopped")
        self._descriptor: int | None = None
        with suppress(OSError):
            self._stop_file.unlink(missing_ok=True)
            self._descriptor = os.open(manifest.with_suffix(".position"), os.O_WRONLY | os.O_CREAT, 0o666)

    def progress(self, steps_behind: int, fraction_of_next: float = 0) -> None:
        if self._descriptor is not None:
            with suppress(OSError):  # a network disk refuses to write to a deleted file
                os.pwrite(self._descriptor, _PROGRESS_FORMAT.pack(steps_behind, fraction_of_next), 0)

    def stopped(self, message: str) -> None:
        with suppress(OSError):
            self._stop_file.write_text(message, encoding="utf-8", errors="replace")


def read_progress(manifest: Path) -> BatchProgress:
    try:
        return BatchProgress(*_PROGRESS_FORMAT.unpack(manifest.with_suffix(".position").read_bytes()))
    except (OSError, struct.error):
        return BatchProgress()


def read_stop_message(manifest: Path) -> str | None:
    """Tell at which step the batch's last attempt was stopped from outside, if it was."""
    try:
        return manifest.with_suffix(".stopped").read_text(encoding="utf-8")
    except OSError:
        return None
