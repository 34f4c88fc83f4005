"""joblib's worker processes, for work that holds Python's lock and so gains nothing from threads."""

import itertools
import math
import os
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar, runtime_checkable

import joblib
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


Result = TypeVar("Result")
Turns = Generator[tuple[int, Result], None, None]

# Compiled code does not see Ctrl-C, so it must return often. But each turn has to allocate its workspace.
_WORK_A_TURN = 5e8
_MOST_COMPILED_DROPS_A_TURN = 4096
# A user's own part may take far longer than its estimate.
_MOST_PYTHON_DROPS_A_TURN = 64
# Handing a turn to a process takes the main one about a millisecond.
_SECONDS_A_TURN_IN_A_PROCESS = 0.5
_TURNS_A_CORE = 12


@runtime_checkable
class Traveller(Protocol):
    """A user's function that may run in a worker process, as a copy."""

    def can_travel(self) -> bool:
        """Whether it can be copied."""

    def report(self) -> Any:
        """What the copy has to tell the original, such as the files that it read."""

    def take_report(self, report: Any) -> None:
        """The original takes in a copy's report."""


@dataclass(frozen=True)
class Pace:
    """What one drop takes, which decides how turns are cut and where they run."""

    work: float
    """In the units of `workload.work_of`."""
    runs_python: bool
    """Whether a drop returns to Python between the kernel's steps."""
    travellers: Sequence[object] = ()
    """The user's functions that a drop calls. Unless each is a `Traveller`, the drops stay in this process."""


@contextmanager
def in_turns(
    work: Callable[[int, int], Result], drops: range, pace: Pace, n_jobs: int
) -> Iterator[Iterator[tuple[int, Result]]]:
    """Give the first drop of each turn and `work(first, count)` for it, in the order of the drops.

    `work` and its result must be picklable. Leaving the block stops the turns that are still to come.
    """
    cores = joblib.effective_n_jobs(n_jobs)
    spread = _where_it_pays if cores > 1 and pace.runs_python else _on_threads
    # Left open after Ctrl-C, the generator would keep its threads working for as long as the traceback lives.
    with closing(spread(work, drops, pace, cores)) as turns:
        yield turns


def _on_threads(work: Callable[[int, int], Result], drops: range, pace: Pace, cores: int) -> Turns[Result]:
    most = _MOST_PYTHON_DROPS_A_TURN if pace.runs_python else _MOST_COMPILED_DROPS_A_TURN
    firsts = _cut(drops, min(_WORK_A_TURN / pace.work, most), cores)
    parallel = joblib.Parallel(cores, backend="threading", return_as="generator")
    with closing(parallel(joblib.delayed(work)(turn.start, len(turn)) for turn in _turns(firsts))) as results:
        yield from zip(firsts, results, strict=True)


def _where_it_pays(work: Callable[[int, int], Result], drops: range, pace: Pace, cores: int) -> Turns[Result]:
    travellers = [each for each in pace.travellers if isinstance(each, Traveller)]
    # A function is copied when it is first asked this, so the copy has run no drop.
    all_travel = len(travellers) == len(pace.travellers) and all(each.can_travel() for each in travellers)
    if not all_travel:
        yield from _on_threads(work, drops, pace, cores)
        return

    # On threads a user's function would gain little, and one that remembers earlier drops would see them out of order.
    threads = 1 if travellers else cores
    # The first two drops show how long the others will take.
    if len(drops) < 4:
        yield from _on_threads(work, drops, pace, threads)
        return
    yield drops[0], work(drops[0], 1)
    started = time.perf_counter()
    second = work(drops[1], 1)
    seconds_a_drop = time.perf_counter() - started
    yield drops[1], second
    rest = drops[2:]
    if not is_worth_processes(seconds_a_drop * len(rest), cores):
        yield from _on_threads(work, rest, pace, threads)
        return

    length = min(_SECONDS_A_TURN_IN_A_PROCESS / seconds_a_drop, _MOST_COMPILED_DROPS_A_TURN)
    firsts = _cut(rest, length, cores)
    turns = itertools.chain([drops[1:2]], _turns(firsts))
    calls = (partial(_turn_in_a_worker, work, turn, travellers) for turn in turns)
    with in_processes(calls, cores) as results:
        if _repeats(second, results):
            for first, (result, reports) in zip(firsts, results, strict=True):
                for traveller, report in zip(travellers, reports, strict=True):
                    traveller.take_report(report)
                yield first, result
            return
        _abandon(results)
    yield from _on_threads(work, rest, pace, cores=1)


def _repeats(result: object, results: Iterator[tuple[object, list[Any]]]) -> bool:
    """Whether a worker's fresh copy of the code gives the same result for a drop as the original did.

    It does not if the user's code remembers earlier drops, or has random numbers of its own. Each copy would then
    repeat the draws of the others. Nor does it if the copy cannot be unpacked.
    """
    try:
        result_again, _ = next(results)
    except BrokenProcessPool:
        return False
    return bool(joblib.hash(result_again) == joblib.hash(result))


def _turn_in_a_worker(
    work: Callable[[int, int], Result], turn: range, travellers: Sequence[Traveller]
) -> tuple[Result, list[Any]]:
    result = work(turn.start, len(turn))
    return result, [traveller.report() for traveller in travellers]


def _abandon(results: Any) -> None:
    """joblib would advise the user to hand over fewer tasks."""
    with warnings.catch_warnings(action="ignore"):
        results.close()


def _cut(drops: range, longest: float, cores: int) -> range:
    """The first drop of each turn. Each core gets several, so that none is left waiting long for another at the end."""
    even_share = len(drops) / (cores * _TURNS_A_CORE) if cores > 1 else math.inf
    length = max(1, math.ceil(min(longest, even_share)))
    return drops[::length]


def _turns(firsts: range) -> Iterator[range]:
    """They are made one by one, since a long simulation has too many to hold."""
    for first in firsts:
        yield range(first, min(first + firsts.step, firsts.stop))
