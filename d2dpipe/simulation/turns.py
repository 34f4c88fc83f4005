"""Spreads a range of drops over cores, in turns of consecutive drops, and gives the turns' results in order."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

Result = TypeVar("Result")

# Compiled code does not see Ctrl-C, so it must return often.
_WORK_A_TURN = 1e8
_MOST_COMPILED_DROPS_A_TURN = 4096
# A user's own part may take far longer than its estimate.
_MOST_PYTHON_DROPS_A_TURN = 64
_TURNS_A_CORE = 8


@dataclass(frozen=True)
class Pace:
    """What one drop takes, which decides how many of them make a turn."""

    work: float
    """In the units of `workload.work_of`."""
    runs_python: bool
    """Whether a drop returns to Python between the kernel's steps."""


@contextmanager
def in_turns(
    work: Callable[[int, int], Result], drops: range, pace: Pace, n_jobs: int
) -> Iterator[Iterator[tuple[int, Result]]]:
    """Give the first drop of each turn and `work(first, count)` for it, in the order of the drops.

    `work` and its result must be picklable. Leaving the block stops the turns that are still to come.
    """
    cores = effective_n_jobs(n_jobs)
    length = _turn_length(len(drops), pace, cores)
    firsts = drops[::length]
    results = Parallel(cores, backend="threading", return_as="generator")(
        delayed(work)(first, min(length, drops.stop - first)) for first in firsts
    )
    # Left open after Ctrl-C, the generator would keep its threads working for as long as the traceback lives.
    with closing(results):
        yield zip(firsts, results, strict=True)


def _turn_length(n_drops: int, pace: Pace, cores: int) -> int:
    even_share = n_drops / (cores * _TURNS_A_CORE) if cores > 1 else math.inf
    most = _MOST_PYTHON_DROPS_A_TURN if pace.runs_python else _MOST_COMPILED_DROPS_A_TURN
    return max(1, math.ceil(min(_WORK_A_TURN / pace.work, most, even_share)))
