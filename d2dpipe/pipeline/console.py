"""The terminal during a run: one line of progress in place of Snakemake's account of each job."""

import logging
import sys
import threading
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

from d2dpipe.cell.steps import weigher
from d2dpipe.pipeline.jobs.manifests import Batch
from d2dpipe.pipeline.jobs.worker import position
from d2dpipe.pipeline.storage.store import Key
from d2dpipe.support.progress import Progress

_ROUTINE_EVENTS = {"workflow_started", "resources_info", "job_info", "job_started", "job_finished", "progress"}
_ROUTINE_LINES = ("Select jobs to execute", "Using shell", "Assuming unrestricted shared", "host:")
_SECONDS_BETWEEN_LOOKS = 0.5


class Console:
    """Given Snakemake's `workflow`, it hides the routine lines. They still go to Snakemake's own log file."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._progress = workflow, Progress()
        self._stopped, self._watcher = threading.Event(), threading.Thread()
        for handler in logging.getLogger("snakemake.logging").handlers if workflow else ():
            if handler.name == "DefaultStreamHandler" and not workflow.output_settings.verbose:
                handler.addFilter(self._is_worth_showing)

    def say(self, lines: Iterable[str]) -> None:
        for line in lines:
            self._progress.clear()
            print(line, file=sys.stderr)

    def watch(self, batches: Mapping[Path, Batch], cells: list[list[Key]]) -> None:
        """Show how far the batches are until `stop`. They go by their manifests, and each cell is its steps to do."""
        if batches:
            self._progress = Progress()
            self._watcher = threading.Thread(target=self._show, args=(batches, cells), daemon=True)
            self._watcher.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._watcher.is_alive():
            self._watcher.join()
        # Snakemake leaves a timer running for jobs that will not come, and it would keep the prompt away for a second.
        for thread in threading.enumerate() if self._workflow else ():
            if isinstance(thread, threading.Timer) and "JobScheduler" in repr(thread.function):
                thread.cancel()

    def _is_worth_showing(self, record: logging.LogRecord) -> bool:
        routine = str(getattr(record, "event", "")) in _ROUTINE_EVENTS or str(record.msg).startswith(_ROUTINE_LINES)
        if routine and record.levelno < logging.WARNING and not self._workflow.dryrun:
            return False
        self._progress.clear()
        return True

    def _show(self, batches: Mapping[Path, Batch], cells: list[list[Key]]) -> None:
        # A cell counts as done with its last step. Each batch has running totals of those cells, and of its work.
        ends = Counter(keys[-1] for keys in cells if keys)
        done_by = {path: [0, *accumulate(ends[task.key] for task in b.tasks)] for path, b in batches.items()}
        weight = weigher(task.step for batch in batches.values() for task in batch.tasks)
        work = {path: [0, *accumulate(weight(task.step) for task in b.tasks)] for path, b in batches.items()}
        total, reused = sum(sums[-1] for sums in work.values()), len(cells) - ends.total()
        at: dict[Path, tuple[int, float]] = dict.fromkeys(batches, (0, 0))
        with self._progress as progress:
            while True:
                last_look = self._stopped.wait(_SECONDS_BETWEEN_LOOKS + len(batches) / 1000)
                at |= {path: max(at[path], position(path)) for path, b in batches.items() if at[path][0] < len(b.tasks)}
                spent = sum(
                    work[path][steps] + (fraction and fraction * (work[path][steps + 1] - work[path][steps]))
                    for path, (steps, fraction) in at.items()
                )
                done = sum(done_by[path][steps] for path, (steps, _) in at.items())
                text = f"{done:,}/{ends.total():,} cells done, {reused:,} reused"
                progress.show(spent / total, text if spent < total or last_look else f"{text}; collecting and drawing")
                if last_look:
                    return
