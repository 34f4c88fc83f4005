"""Spread work over cores. All results come back in order, so the number of cores never changes a sum.

`in_chunks` spreads the drops of a simulation. Compiled drops run on threads. Drops that return to Python would hold its
lock, so long runs of them go to worker processes. `in_workers` hands any calls to those processes, such as the steps of
a sweep or the starts of a search.

joblib is imported only where it is used, since planning and a job with one core need none of it.
"""

import atexit
import itertools
import math
import os
import sys
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

from d2dpipe.support.copies import objects_in

Result = TypeVar("Result")
_Chunks: TypeAlias = Generator[tuple[range, Result], None, None]

# Compiled code does not see Ctrl-C, so it must return often. But each chunk has to allocate its workspace, and handing
# one to a worker takes the main process about a millisecond.
_SECONDS_A_CHUNK = 0.5
_MOST_DROPS_A_CHUNK = 4096
# A user's own part may take far longer than its estimate.
_MOST_UNTIMED_PYTHON_DROPS = 64
# Each core gets several chunks, so that none is left waiting long for another at the end.
_CHUNKS_A_CORE = 12
_FEWEST_DROPS_FOR_WORKERS = 4

_THREAD_LIMITS = ("_NUM_THREADS", "_MAXIMUM_THREADS")

_SECONDS_WORTH_A_START = 3.0
"""Each worker takes about a second to import the simulator."""
_SECONDS_WORTH_A_HANDOVER = 0.1
_SECONDS_A_WORKER_WAITS = 300
"""After that, joblib ends an idle worker."""


class Reporter(ABC):
    """A reporter stands for a user's function, and gathers something as that runs, such as the files that it reads.

    `in_chunks` finds the reporters in its work by itself. Their copies in the workers report back after each chunk.
    """

    def test_of_copies(self) -> Callable[[], bool] | None:
        """Give a test for a worker to run, if there is a doubt that copies give the original's results."""
        return None

    @abstractmethod
    def report(self) -> Any:
        """Give what this copy has gathered."""

    @abstractmethod
    def take_report(self, report: Any) -> None:
        """Take in what a copy has gathered."""


def count_cores(n_jobs: int) -> int:
    """Give the number of cores that `n_jobs` means. It is −1 for all of them."""
    import joblib

    # The work stays on this machine, so a backend that the user has set, such as dask's, must not answer.
    with joblib.parallel_config(backend="loky"):
        return int(joblib.effective_n_jobs(n_jobs))


@contextmanager
def in_chunks(
    work: Callable[[range], Result], drops: range, n_jobs: int, *, seconds_a_drop: float, compiled: bool
) -> Iterator[Iterator[tuple[range, Result]]]:
    """Cut the drops into chunks, and give each chunk with `work(chunk)`, in order.

    `seconds_a_drop` is a rough estimate. Drops are `compiled` if they never return to Python. Other drops may run in
    a worker process, on a copy of `work`. Leaving the block stops the chunks that are still to come.
    """
    cores = count_cores(n_jobs)
    longest = min(_SECONDS_A_CHUNK / seconds_a_drop, _MOST_DROPS_A_CHUNK if compiled else _MOST_UNTIMED_PYTHON_DROPS)
    spread = _on_threads if compiled or cores == 1 else _in_workers_if_it_pays
    # Left open after Ctrl-C, the generator would keep its threads working for as long as the traceback lives.
    with closing(spread(work, drops, longest, cores)) as chunks:
        yield chunks


@contextmanager
def in_workers(
    calls: Iterable[Callable[[], Result]], cores: int, *, singly: bool = False
) -> Iterator[Iterator[Result]]:
    """Give the result of each call, in order. Leaving the block stops the calls that are still to come.

    The results raise what a call raises. They raise BrokenExecutor if a worker dies or cannot unpack its call.
    Calls that prove quick are handed over together and share one copy of what they refer to, unless they go `singly`.
    """
    import joblib

    handover = _Handover(Path.cwd(), dict(os.environ), list(sys.path), _POOL.token or os.urandom(8))
    # joblib maps a large array into the workers' memory. numba would compile again for one that is read-only.
    parallel = joblib.Parallel(
        cores, backend="loky", batch_size=1 if singly else "auto", mmap_mode="c", return_as="generator"
    )
    results = parallel(joblib.delayed(_call_after)(handover, call) for call in calls)
    try:
        yield results
    finally:
        # joblib would advise the user to hand over fewer calls.
        with warnings.catch_warnings(action="ignore"):
            results.close()
        _POOL.size = cores
        _POOL.last_used = time.monotonic()
        _POOL.seconds_done_without = 0


def is_worth_workers(seconds: float, cores: int) -> bool:
    """Tell whether work of this length should go to workers. Many short pieces also add up to a reason to start."""
    if cores < 2 or seconds < _SECONDS_WORTH_A_HANDOVER:
        return False
    if _POOL.size >= cores and time.monotonic() - _POOL.last_used < _SECONDS_A_WORKER_WAITS:
        return True
    _POOL.seconds_done_without += seconds
    return _POOL.seconds_done_without >= _SECONDS_WORTH_A_START


@contextmanager
def keeping_open() -> Iterator[None]:
    """Within this block, the workers keep their resources from one `in_workers` to the next."""
    outer = _POOL.token
    _POOL.token = outer or os.urandom(8)
    try:
        yield
    finally:
        _POOL.token = outer


def kept_open(key: Hashable, open_resource: Callable[[], AbstractContextManager[Result]]) -> Result:
    """In a worker, open a resource only once for all the calls of one `in_workers`, or of one `keeping_open`."""
    if key not in _WORKER.resources:
        _WORKER.resources[key] = _WORKER.stack.enter_context(open_resource())
    return cast("Result", _WORKER.resources[key])


def _on_threads(work: Callable[[range], Result], drops: range, longest: float, cores: int) -> _Chunks[Result]:
    import joblib

    parallel = joblib.Parallel(cores, backend="threading", return_as="generator")
    yield from parallel(joblib.delayed(_run_chunk)(work, chunk) for chunk in _cut(drops, longest, cores))


def _in_workers_if_it_pays(
    work: Callable[[range], Result], drops: range, longest: float, cores: int
) -> _Chunks[Result]:
    """The first two drops run here. They show how long the others will take, and what a copy must give."""
    reporters = objects_in(work, Reporter)  # type: ignore[type-abstract]
    # On threads a user's function would gain little, and one that keeps state would see its drops out of order.
    threads = cores if reporters == [] else 1
    if reporters is None or len(drops) < _FEWEST_DROPS_FOR_WORKERS:
        yield from _on_threads(work, drops, longest, threads)
        return

    yield _run_chunk(work, drops[:1])
    started = time.perf_counter()
    second, its_result = _run_chunk(work, drops[1:2])
    seconds_a_drop = time.perf_counter() - started
    yield second, its_result
    rest = drops[2:]
    if not is_worth_workers(seconds_a_drop * len(rest), cores):
        yield from _on_threads(work, rest, longest, threads)
        return

    tests = [test for reporter in reporters if (test := reporter.test_of_copies())]
    chunks = _cut(rest, min(_SECONDS_A_CHUNK / seconds_a_drop, _MOST_DROPS_A_CHUNK), cores)
    runs = (partial(_run_and_report, work, chunk, reporters) for chunk in chunks)
    calls: Iterable[Callable[[], Any]] = itertools.chain(tests, runs)
    # Chunks that shared the copy of a reporter would report the same drops again.
    with in_workers(calls, cores, singly=True) as results:
        if _all_pass(results, len(tests)):
            for chunk, result, reports in results:
                for reporter, report in zip(reporters, reports, strict=True):
                    reporter.take_report(report)
                yield chunk, result
            return
    yield from _on_threads(work, rest, longest, cores=1)


def _all_pass(results: Iterator[object], n_tests: int) -> bool:
    """The first results are those of the tests. They also fail if a copy refers to something that a worker lacks."""
    try:
        return all(itertools.islice(results, n_tests))
    except BrokenExecutor:
        return False


def _cut(drops: range, longest: float, cores: int) -> Iterator[range]:
    """The chunks are made one by one, since a long simulation has too many to hold."""
    even_share = len(drops) / (cores * _CHUNKS_A_CORE) if cores > 1 else math.inf
    length = max(1, math.ceil(min(longest, even_share)))
    for first in range(0, len(drops), length):
        yield drops[first : first + length]


def _run_chunk(work: Callable[[range], Result], chunk: range) -> tuple[range, Result]:
    return chunk, work(chunk)


def _run_and_report(
    work: Callable[[range], Result], chunk: range, reporters: Sequence[Reporter]
) -> tuple[range, Result, list[Any]]:
    return chunk, work(chunk), [reporter.report() for reporter in reporters]


@dataclass
class _Pool:
    """The main process knows this of its workers, which outlive a sweep."""

    size: int = 0
    last_used: float = 0
    seconds_done_without: float = 0
    token: bytes | None = None
    """It is set within `keeping_open`."""


@dataclass
class _Worker:
    """A worker process keeps this from one call to the next."""

    token: bytes = b""
    resources: dict[Hashable, object] = field(default_factory=dict)
    stack: ExitStack = field(default_factory=ExitStack)

    def close(self) -> None:
        self.resources.clear()
        with suppress(OSError):  # the folder in which a resource was opened may be gone
            self.stack.close()


_POOL = _Pool()
_WORKER = _Worker()
# Left to the end of the interpreter, a user's file would be unloaded after the modules are gone, with a traceback.
atexit.register(_WORKER.close)


@dataclass(frozen=True)
class _Handover:
    """It goes before each call, and brings a worker up to date with the main process.

    That happens as the worker unpickles it, since unpickling the call that follows may already load a user's file.
    """

    folder: Path
    environment: dict[str, str]
    search_path: list[str]
    token: bytes
    """A worker closes its resources when this changes."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _take_over, (self.folder, self.environment, self.search_path, self.token)


def _take_over(folder: Path, environment: dict[str, str], search_path: list[str], token: bytes) -> None:
    if token != _WORKER.token:
        _WORKER.close()
        _WORKER.token = token
        sys.path[:] = search_path
    os.chdir(folder)
    # joblib has set these in the worker, so that the workers' libraries do not each take all the cores.
    limits = {name: value for name, value in os.environ.items() if name.endswith(_THREAD_LIMITS)}
    wanted = limits | environment
    if os.environ != wanted:
        os.environ.clear()
        os.environ.update(wanted)


def _call_after(handover: object, call: Callable[[], Result]) -> Result:
    return call()
