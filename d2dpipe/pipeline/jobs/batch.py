"""This job sees a batch of steps through.

The steps run in a child process, so that one which kills its interpreter costs only itself. A step that fails is
stored as a failure, and the job still writes its receipt, because other cells and sweeps wait for that.

A job outlives a Snakemake that is killed, and the next run deletes its run's folder. So it reads all that it needs from
there before its first step.
"""

import ctypes
import errno
import mmap
import os
import signal
import sys
import time
from functools import partial
from typing import BinaryIO

from d2dpipe.cell.plan import PlannedStep
from d2dpipe.pipeline.jobs import JobArguments
from d2dpipe.pipeline.jobs.worker import Worker
from d2dpipe.pipeline.manifests import Batch
from d2dpipe.pipeline.run_folder import ProgressReporter, write_receipt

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


def run(batch: Batch, job: JobArguments) -> None:
    reporter = ProgressReporter(batch.manifest)
    worker = Worker(batch, job)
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


def _in_order(batch: Batch, worker: Worker, attempt: int) -> tuple[list[PlannedStep], list[PlannedStep]]:
    """Give the steps that earlier attempts have done, and the rest, with those last that gave trouble before."""
    tried = worker.stored()
    done = [planned for planned in batch.steps if planned.key in tried and not tried[planned.key].failed]
    failed = [planned for planned in batch.steps if planned.key in tried and tried[planned.key].failed]
    untried = [planned for planned in batch.steps if planned.key not in tried]
    # Each earlier attempt was stopped at the first step that it left, which may be too slow for the time limit.
    stopped_at = untried[: attempt - 1]
    return done, untried[attempt - 1 :] + stopped_at + failed


def _run_in_a_child(worker: Worker, steps: list[PlannedStep], cursor: _Cursor, reporter: ProgressReporter) -> int:
    """Give the child's exit status, or the negative of the signal that killed it."""
    child = os.fork()
    if child == 0:
        sys.exit(_run_steps(worker, steps, cursor, reporter))
    # A scheduler sends this at the time limit. The job stays for a moment, to name the step that it was at.
    signal.signal(signal.SIGTERM, lambda *_: os.kill(child, signal.SIGTERM))
    _, wait_status = os.waitpid(child, 0)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    return os.waitstatus_to_exitcode(wait_status)


def _run_steps(worker: Worker, steps: list[PlannedStep], cursor: _Cursor, reporter: ProgressReporter) -> int:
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
