"""A run shows one line of progress in place of Snakemake's account of each job."""

import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate

from d2dpipe.cell.cost import weigher
from d2dpipe.cell.plan import Step, StepKey
from d2dpipe.pipeline.files import discard_output
from d2dpipe.pipeline.manifests import Batch
from d2dpipe.pipeline.run_folder import BatchProgress, read_progress
from d2dpipe.support.progress import Progress

_SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_A_BATCH = 0.001  # a look reads a file for each batch, so a large run looks less often


class _WatchedBatch:
    """This follows how far one batch's job is."""

    def __init__(self, batch: Batch, weight: Callable[[Step], float], cells_ended_by: Counter[StepKey]) -> None:
        self._batch = batch
        self._progress = BatchProgress()
        # Both lists have an entry for each number of steps that can be behind the job, from none to all.
        self._work_behind = [0.0, *accumulate(weight(planned.step) for planned in batch.steps)]
        self._cells_behind = [0, *accumulate(cells_ended_by[planned.key] for planned in batch.steps)]
        self.total_work = self._work_behind[-1]

    def look(self) -> None:
        if not self.is_finished:
            self._progress = max(self._progress, read_progress(self._batch.manifest))

    @property
    def is_finished(self) -> bool:
        return self._progress.steps_behind == len(self._batch.steps)

    @property
    def cells_done(self) -> int:
        return self._cells_behind[self._progress.steps_behind]

    @property
    def work_done(self) -> float:
        if self.is_finished:
            return self.total_work
        before = self._work_behind[self._progress.steps_behind]
        after = self._work_behind[self._progress.steps_behind + 1]
        return before + self._progress.fraction_of_next * (after - before)


class Console:
    """All that a run prints goes through this, so that the line of progress stays the last."""

    def __init__(self) -> None:
        self._progress = Progress()
        self._stopped = threading.Event()
        self._watcher: threading.Thread | None = None

    def make_room(self) -> None:
        """Clear the line of progress, which comes back below whatever is printed next."""
        self._progress.clear()

    def say(self, line: str) -> None:
        self.make_room()
        try:
            print(line, file=sys.stderr)
        except BrokenPipeError:
            discard_output(sys.stderr)

    def say_all(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.say(line)

    def watch(self, batches: Sequence[Batch], todo_by_cell: Sequence[Sequence[StepKey]]) -> None:
        """Show how far the batches are, until `stop` is called."""
        if batches:
            self._progress = Progress()
            self._watcher = threading.Thread(target=self._show, args=(batches, todo_by_cell), daemon=True)
            self._watcher.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._watcher:
            self._watcher.join()

    def _show(self, batches: Sequence[Batch], todo_by_cell: Sequence[Sequence[StepKey]]) -> None:
        # A cell counts as done with its last step.
        cells_ended_by = Counter(keys[-1] for keys in todo_by_cell if keys)
        to_compute = cells_ended_by.total()
        reused = len(todo_by_cell) - to_compute
        weight = weigher(planned.step for batch in batches for planned in batch.steps)
        watched = [_WatchedBatch(batch, weight, cells_ended_by) for batch in batches]
        total_work = sum(batch.total_work for batch in watched)

        is_last_look = False
        with self._progress as progress:
            while not is_last_look:
                is_last_look = self._stopped.wait(_SECONDS_BETWEEN_LOOKS + _SECONDS_A_BATCH * len(batches))
                for batch in watched:
                    batch.look()
                cells_done = sum(batch.cells_done for batch in watched)
                text = f"{cells_done:,}/{to_compute:,} cells done, {reused:,} reused"
                if all(batch.is_finished for batch in watched) and not is_last_look:
                    text += "; collecting and drawing"
                progress.show(sum(batch.work_done for batch in watched) / total_work, text)
