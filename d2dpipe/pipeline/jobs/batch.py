"""This job sees a batch of steps through.

The steps run in a child process, so that one which kills its interpreter costs only itself. A step that fails is
stored as a failure, and the job still writes its receipt, because other cells and sweeps wait for that.

A job outlives a Snakemake that is killed, and the next run deletes its run's folder. So it reads all that it needs from
there before its first step.
"""

import ctypes
import errno
import hashlib
import mmap
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from d2dpipe.cell.context import Context
from d2dpipe.cell.plan import PlannedStep, StepKey, task_of
from d2dpipe.cell.run import run_task
from d2dpipe.cell.steps.outcome import KeptShards, Outcome, Shard
from d2dpipe.pipeline.jobs import JobArguments
from d2dpipe.pipeline.manifests import Batch
from d2dpipe.pipeline.run_folder import ProgressReporter, packs_in, write_receipt
from d2dpipe.pipeline.store import Entry, Store, StoredCounts, failure_record, outcome_record

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
"""A user or a scheduler stops a job with these, which is no fault of the step that it is at."""
_SECONDS_TO_BE_KILLED = 0.2


class _Cursor(ctypes.Structure):
    """The child keeps this up to date, in memory that it shares with its parent."""

    # The steps from `index` to `stop` are under way together. Those before `alone_until` must each run alone.
    _fields_ = (
        ("index", ctypes.c_int64),
        ("stop", ctypes.c_int64),
        ("alone_until", ctypes.c_int64),
        ("gave_up", ctypes.c_bool),
    )


class _Worker:
    """This turns each step of a batch into a record for the store."""

    def __init__(self, batch: Batch, job: JobArguments) -> None:
        self.batch = batch
        self.job = job
        self.store = Store(job.store.absolute())
        self._pack_prefix = f"{batch.run.name}-{batch.rule}-{batch.number}-"
        wanted = {key.identity for planned in batch.steps for key in planned.prerequisites}
        self._prerequisites = batch.stored_prerequisites | dict(self.store.scan(packs_in(job.inputs), wanted))
        self._counts = StoredCounts(self.store, batch.demands)
        self._modules_at_last_check = 0

    def packs(self) -> list[str]:
        """Name the packs of every attempt at this batch."""
        return self.store.packs(self._pack_prefix)

    def stored(self) -> dict[StepKey, Entry]:
        return dict(self.store.scan(self.packs()))

    def failures(self) -> list[str]:
        return [self.store.failure(entry) for entry in self.stored().values() if entry.failed]

    def new_pack(self) -> BinaryIO:
        self.store.folder.mkdir(parents=True, exist_ok=True)
        name = f"{self._pack_prefix}{self.job.attempt}-{len(self.packs()):05d}.pack"
        return (self.store.folder / name).open("xb")

    def store_failure(self, planned: PlannedStep, message: str) -> None:
        with self.new_pack() as pack:
            pack.write(self._failure_record(planned, message))

    def compute(
        self, steps: Sequence[PlannedStep], append: Callable[[bytes], None], progress: Callable[[float], None]
    ) -> None:
        """Run the steps of one task, and hand the record of each outcome or failure to `append`."""
        first = steps[0]
        entries = self._prerequisites
        if any(key not in entries or entries[key].failed for key in first.prerequisites):
            return  # the receipt of what it awaited tells why
        design = entries[first.analysis_key].design if first.analysis_key else None
        kept = [self._stored_shards(planned, design, append) if design else KeptShards() for planned in steps]
        task = task_of(steps, self._counts.of(first.step.cell), lambda key: self.store.outcome(entries[key]))
        context = Context(self.batch.ledger, self.job.threads, progress, check_code=partial(self._check_code, steps))
        results = run_task(task, context, kept)
        for planned, result in zip(steps, results, strict=True):
            if isinstance(result, ValueError):
                traceback.print_exception(result)
                append(self._failure_record(planned, str(result)))
            else:
                append(outcome_record(planned.key, result, design or _design_of(result)))

    def _failure_record(self, planned: PlannedStep, message: str) -> bytes:
        print(f"FAILED: {message}", flush=True)
        return failure_record(planned.key, f"{message}\n  log: {self.job.log}")

    def _stored_shards(self, planned: PlannedStep, design: bytes, append: Callable[[bytes], None]) -> KeptShards:
        """Offer the step what earlier runs, and earlier attempts at this batch, have simulated of it."""
        records = self.batch.stored_shards.get(planned.key, [])
        if planned.step.precision and self.job.attempt > 1:
            records = [*records, *self.store.scan(self.packs(), {planned.shard_identity})]
        return _StoredShards(self.store, planned.shard_identity, design, records, append)

    def _check_code(self, steps: Sequence[PlannedStep], helpers: list[Path]) -> None:
        """A step's identity holds a digest of its code, so that very code must run it.

        This process reads each module only once. A user's files are read anew, as is all code in a step's subprocesses.
        """
        reads_code_anew = any(planned.step.own for planned in steps) or self.job.threads > 1
        if reads_code_anew or len(sys.modules) != self._modules_at_last_check:
            files = {path: digests for planned in steps for path, digests in planned.code.files.items()}
            replace(steps[0].code, files=files).check(helpers)
            self._modules_at_last_check = len(sys.modules)


class _StoredShards(KeptShards):
    """A step goes on from those of the `records` that simulated this `design`, and hands new ones to `append`."""

    def __init__(
        self,
        store: Store,
        identity: bytes,
        design: bytes,
        records: Iterable[tuple[StepKey, Entry]],
        append: Callable[[bytes], None],
    ) -> None:
        self._store = store
        self._identity = identity
        self._design = design
        self._entries = {key: entry for key, entry in records if entry.design == design and not entry.failed}
        self._append = append

    def longest(self, drops: range) -> Shard | None:
        fitting = [key for key in self._entries if key.first_drop == drops.start and key.stop_drop <= drops.stop]
        if not fitting:
            return None
        key = max(fitting)
        return Shard(range(key.first_drop, key.stop_drop), self._store.outcome(self._entries[key]))

    def keep(self, shard: Shard) -> None:
        key = StepKey(self._identity, shard.drops.start, shard.drops.stop)
        self._append(outcome_record(key, shard.outcome, self._design))


def run(batch: Batch, job: JobArguments) -> None:
    reporter = ProgressReporter(batch.manifest)
    worker = _Worker(batch, job)
    # A forced run discards all that it replaces first, or the run after a kill would mix old cells with new ones.
    worker.store.discard(job.run.still_to_discard())
    job.run.mark_as_discarded()
    done, to_do = _in_order(batch, worker, job.attempt)
    steps = done + to_do
    print(f"steps: {len(steps)}, done by an earlier attempt: {len(done)}", flush=True)

    cursor = _Cursor.from_buffer(mmap.mmap(-1, ctypes.sizeof(_Cursor)))
    cursor.index = len(done)
    deaths = []
    while cursor.index < len(steps):
        status = _run_in_a_child(worker, steps, cursor, reporter)
        if cursor.gave_up:  # the child has said why
            sys.exit(1)
        if cursor.index == len(steps):
            break
        planned = steps[cursor.index]
        if -status in _STOP_SIGNALS:
            message = planned.step.failure(f"stopped by signal {-status}: cancelled, preempted or out of time")
            reporter.stopped(f"{message}\n  log: {job.log}")
            raise ValueError(message)
        if cursor.stop > cursor.index + 1:  # any of the measures in this task may be the cause
            cursor.alone_until = cursor.stop
            continue
        # Where the whole job is being killed, this process goes too before it blames the step.
        time.sleep(_SECONDS_TO_BE_KILLED)
        deaths.append(planned.step.failure(_cause_of_death(status)))
        worker.store_failure(planned, deaths[-1])
        cursor.index += 1
    reporter.progress(len(steps))

    if deaths and job.attempt < batch.attempts:
        raise ValueError(f"{deaths[0]}\n  It will be tried again with more memory and time.")
    if not job.run.path.exists():
        print("The run of this job has ended. The next run will find its steps in the store.")
        return
    write_receipt(job.outputs[0], worker.packs(), worker.failures())


def _in_order(batch: Batch, worker: _Worker, attempt: int) -> tuple[list[PlannedStep], list[PlannedStep]]:
    """Give the steps that earlier attempts have done, and the rest, with those last that gave trouble before."""
    tried = worker.stored()
    done = [planned for planned in batch.steps if planned.key in tried and not tried[planned.key].failed]
    failed = [planned for planned in batch.steps if planned.key in tried and tried[planned.key].failed]
    untried = [planned for planned in batch.steps if planned.key not in tried]
    # Each earlier attempt was stopped at the first step that it left, which may be too slow for the time limit.
    stopped_at = untried[: attempt - 1]
    return done, untried[attempt - 1 :] + stopped_at + failed


def _run_in_a_child(worker: _Worker, steps: list[PlannedStep], cursor: _Cursor, reporter: ProgressReporter) -> int:
    """Give the child's exit status, or the negative of the signal that killed it."""
    child = os.fork()
    if child == 0:
        sys.exit(_run_steps(worker, steps, cursor, reporter))
    # A scheduler sends this at the time limit. The job stays for a moment, to name the step that it was at.
    signal.signal(signal.SIGTERM, lambda *_: os.kill(child, signal.SIGTERM))
    _, wait_status = os.waitpid(child, 0)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    return os.waitstatus_to_exitcode(wait_status)


def _run_steps(worker: _Worker, steps: list[PlannedStep], cursor: _Cursor, reporter: ProgressReporter) -> int:
    """Store each step from the cursor on as soon as it is done, and give the exit status.

    The worker turns a step's own fault into a record. Any other, such as a full disk, ends the job.
    """

    def report(fraction: float) -> None:
        reporter.progress(cursor.index, fraction)

    try:
        with worker.new_pack() as pack:
            while cursor.index < len(steps):
                cursor.stop = _end_of_task(steps, cursor)
                report(0)
                worker.compute(steps[cursor.index : cursor.stop], partial(_append, pack), report)
                cursor.index = cursor.stop
            os.fsync(pack.fileno())
    except MemoryError:
        return errno.ENOMEM
    except OSError as error:
        cursor.gave_up = True
        raise OSError(f"cannot use {worker.job.store}: {error}. The finished cells are kept") from error
    except Exception:
        cursor.gave_up = True
        raise
    return 0


def _end_of_task(steps: list[PlannedStep], cursor: _Cursor) -> int:
    """Give the index after the steps that run together with the one at the cursor."""
    stop: int = cursor.index + 1
    if cursor.index >= cursor.alone_until:
        while stop < len(steps) and steps[stop].step.shares_a_task_with(steps[cursor.index].step):
            stop += 1
    return stop


def _append(pack: BinaryIO, record: bytes) -> None:
    pack.write(record)
    pack.flush()


def _cause_of_death(status: int) -> str:
    if status == errno.ENOMEM:
        return "ran out of memory"
    if status == -signal.SIGKILL:
        return "killed by signal 9, perhaps for lack of memory"
    if status < 0:
        return f"killed by signal {-status}"
    return f"ended its interpreter with status {status}"


def _design_of(analysed: Outcome) -> bytes:
    """Digest the slots and the caching that an analysis found."""
    slots = b"%d" % analysed.numbers["n_slots"]
    return hashlib.sha256(slots + analysed.array.tobytes()).digest()
