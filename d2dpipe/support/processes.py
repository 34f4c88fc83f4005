"""joblib's worker processes, for work that holds Python's lock and so gains nothing from threads."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from joblib import Parallel, delayed

Result = TypeVar("Result")

_SECONDS_WORTH_A_START = 3.0
"""Each worker takes about a second to import the simulator."""
_SECONDS_WORTH_A_HANDOVER = 0.1
_SECONDS_A_WORKER_WAITS = 300
"""After that, joblib ends an idle worker."""


@dataclass
class _Workers:
    count: int = 0
    last_used: float = 0
    seconds_done_without: float = 0

    def are_waiting(self, count: int) -> bool:
        return self.count >= count and time.monotonic() - self.last_used < _SECONDS_A_WORKER_WAITS


_WORKERS = _Workers()


def is_worth_processes(seconds: float, cores: int) -> bool:
    """Whether work of this length should go to workers. Many short pieces of work also add up to a reason to start."""
    if cores < 2 or seconds < _SECONDS_WORTH_A_HANDOVER:
        return False
    if _WORKERS.are_waiting(cores):
        return True
    _WORKERS.seconds_done_without += seconds
    return _WORKERS.seconds_done_without >= _SECONDS_WORTH_A_START


@contextmanager
def in_processes(calls: Iterable[Callable[[], Result]], cores: int) -> Iterator[Iterator[Result]]:
    """Give the result of each call, in order. Leaving the block stops the calls that are still to come."""
    folder = Path.cwd()
    # joblib maps a large array into the workers' memory. numba would compile again for one that is read-only.
    parallel = Parallel(cores, backend="loky", mmap_mode="c", return_as="generator")
    results = parallel(delayed(_call_in)(_Folder(folder), call) for call in calls)
    try:
        with closing(results):
            yield results
    finally:
        _WORKERS.count = cores
        _WORKERS.last_used = time.monotonic()
        _WORKERS.seconds_done_without = 0


@dataclass(frozen=True)
class _Folder:
    """A worker outlives a sweep, and would stay in the folder where it started when the user has moved on.

    It changes folder as it unpickles this, since unpickling the call that follows may already load a user's file.
    """

    path: Path

    def __reduce__(self) -> tuple[Callable[[Path], None], tuple[Path]]:
        return os.chdir, (self.path,)


def _call_in(folder: object, call: Callable[[], Result]) -> Result:
    return call()
