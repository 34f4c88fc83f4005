"""The job that sees a batch of steps through.

The steps run in a child process, so that one which kills its interpreter costs only itself. A step that fails is
stored as a failure, and the job still writes its receipt, because other cells and sweeps wait for that.
"""

import errno
import os
import signal
import sys

from d2dpipe.pipeline.jobs.manifests import STORED, Batch, Job, Task
from d2dpipe.pipeline.jobs.worker import GAVE_UP, Worker, position

_FAILURES_IN_RECEIPT = 3
_DEATHS = {
    errno.ENOMEM: "ran out of memory",
    -signal.SIGKILL: "killed by signal 9, perhaps for lack of memory",
    -signal.SIGTERM: "stopped by signal 15, perhaps at the job's time limit",
}


def run(batch: Batch, job: Job) -> None:
    worker = Worker(batch, job)
    # A retry skips what is done, and leaves to the last what failed before.
    tried = worker.stored()
    tasks = sorted(batch.tasks, key=lambda task: 2 * tried[task.key].failed if task.key in tried else 1)
    at, deaths = sum(not entry.failed for entry in tried.values()), []
    print(f"steps: {len(tasks)}, done by an earlier attempt: {at}", flush=True)
    while at < len(tasks):
        status = _in_a_child(worker, tasks, at)
        at, _ = position(job.manifest)
        if at == GAVE_UP or status == -signal.SIGINT:
            sys.exit(1)
        if at < len(tasks):
            cause = f"killed by signal {-status}" if status < 0 else f"ended its interpreter with status {status}"
            deaths.append(tasks[at].step.failure(_DEATHS.get(status, cause)))
            with worker.new_pack() as pack:
                pack.write(worker.failure(tasks[at], deaths[-1]))
            if status == -signal.SIGTERM:
                raise ValueError(deaths[-1])
            at += 1
    if deaths and job.attempt < batch.attempts:
        raise ValueError(f"{deaths[0]}\n  It will be tried again with more memory and time.")
    failed = [worker.store.read(entry)[0]["failure"] for entry in worker.stored().values() if entry.failed]
    lines = [*(STORED + pack for pack in worker.packs()), *(f"Failed: {f}" for f in failed[:_FAILURES_IN_RECEIPT])]
    job.outputs[0].write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", errors="replace")


def _in_a_child(worker: Worker, tasks: list[Task], first: int) -> int:
    """The child's exit status, or the negative of the signal that killed it."""
    worker.report(first)
    if not (child := os.fork()):
        sys.exit(worker.run(tasks, first))
    # A scheduler sends this at the time limit. The job stays for a moment, to name the step that it was at.
    signal.signal(signal.SIGTERM, lambda *_: os.kill(child, signal.SIGTERM))
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    return status
