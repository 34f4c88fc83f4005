"""Run a batch's steps one after another, and store each as soon as it is done."""

import errno
import hashlib
import os
import pickle
import struct
import sys
import traceback
from functools import cache, partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from d2dpipe.cell.steps import run_step
from d2dpipe.pipeline.jobs.manifests import Batch, Job, Task
from d2dpipe.pipeline.storage.store import Entry, Key, Store, record

GAVE_UP = -1
_POSITION = struct.Struct("<qd")


def position(manifest: Path) -> tuple[int, float]:
    """How many of a batch's steps are behind its job, and the fraction done of the next."""
    try:
        return _POSITION.unpack(manifest.with_suffix(".position").read_bytes())
    except (OSError, struct.error):
        return 0, 0


class Worker:
    def __init__(self, batch: Batch, job: Job) -> None:
        self.batch, self.job, self.store = batch, job, Store(job.store.absolute())
        self._position = os.open(job.manifest.with_suffix(".position"), os.O_WRONLY | os.O_CREAT, 0o666)
        wanted = {task.analysis[0] for task in batch.tasks}
        self._analyses = batch.analyses | dict(self.store.scan(job.packs_received(), wanted))
        self._counts = cache(lambda source: self.store.read(batch.demands[source])[1] if source else None)
        self._modules_at_last_check = 0

    def packs(self) -> list[str]:
        """Those of every attempt at this batch."""
        return self.store.packs(f"{self.batch.name}-")

    def stored(self) -> dict[Key, Entry]:
        return dict(self.store.scan(self.packs()))

    def new_pack(self) -> BinaryIO:
        self.store.folder.mkdir(parents=True, exist_ok=True)
        return (self.store.folder / f"{self.batch.name}-{self.job.attempt}-{len(self.packs()):05d}.pack").open("xb")

    def report(self, at: int, fraction: float = 0) -> None:
        os.pwrite(self._position, _POSITION.pack(at, fraction), 0)

    def failure(self, task: Task, message: str) -> bytes:
        print(f"FAILED: {message}", flush=True)
        return record(task.key, {"failure": f"{message}\n  log: {self.job.log}"}, np.empty(0))

    def run(self, tasks: list[Task], first: int) -> int:
        """The exit status. An error of the disk ends the job, since it would fail every later step too."""
        try:
            # A forced run voids all that it replaces first, or the run after a kill would mix old cells with new ones.
            for listing in self.job.manifest.parents[1].glob("replaced/*.manifest"):
                if not listing.with_suffix(".done").exists():
                    self.store.void(pickle.loads(listing.read_bytes()))
                    listing.with_suffix(".done").touch()
            with self.new_pack() as pack:
                for at, task in enumerate(tasks[first:], first):
                    self.report(at)
                    pack.write(self._record(task, at))
                    pack.flush()
                os.fsync(pack.fileno())
        except MemoryError:
            return errno.ENOMEM
        except OSError as error:
            self.report(GAVE_UP)
            raise OSError(f"cannot use {self.job.store}: {error}. The finished cells are kept") from error
        self.report(len(tasks))
        return 0

    def _record(self, task: Task, at: int) -> bytes:
        step, analysed, start, design = task.step, None, None, None
        if step.drops:
            analysis = self._analyses.get(task.analysis)
            if not analysis or analysis.failed:
                return b""  # the receipt of its analysis tells why
            analysed, design = self.store.outcome(analysis), analysis.design
            if (begun := self.batch.begun.get(task.key)) and begun[1].design == design:
                start = begun[0], self.store.read(begun[1])[1]
        counts, threads = self._counts(step.cell.measured), self.job.threads
        check = partial(self._check, task, always=bool(step.own) or threads > 1)
        try:
            outcome = run_step(
                step, counts, analysed, start=start, n_jobs=threads, progress=partial(self.report, at), check=check
            )
        except ValueError as error:
            traceback.print_exc()
            return self.failure(task, str(error))
        design = design or hashlib.sha256(b"%d" % outcome.numbers["n_slots"] + outcome.array.tobytes()).digest()
        return record(task.key, {"numbers": outcome.numbers, "versions": outcome.versions}, outcome.array, design)

    def _check(self, task: Task, helpers: list[Path], always: bool) -> None:
        """A step's identity holds a digest of its code, so that very code must run it.

        This process reads each module only once. A user's files are read anew, as is all code in a step's subprocesses.
        """
        if always or len(sys.modules) != self._modules_at_last_check:
            task.code.check(helpers)
            self._modules_at_last_check = len(sys.modules)
