"""Find out whether a user's function keeps state, so that its result depends on more than its arguments.

It does if it remembers earlier calls, or draws random numbers other than those of `rng`. A function that only writes a
log or memoises keeps no state in this sense.

The test is to repeat one of its calls twice on a fresh copy, and to compare the results. The function itself is never
called for that, since an extra call could change its numbers. The copy runs in another process, and writes no file.
"""

import builtins
import io
import os
import pickle
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from d2dpipe.support import copies

Loader: TypeAlias = Callable[[], AbstractContextManager[Callable[..., Any]]]
"""It loads a fresh copy of a function, and can itself be copied."""

# Code that names one of these can draw random numbers that leave no trace in any variable.
_OWN_GENERATORS = frozenset({"default_rng", "RandomState", "PCG64", "Random", "SystemRandom", "urandom", "rvs"})
_SECONDS_WORTH_A_GUESS = 1.0
"""A function with slower calls is tested only if something has changed."""


class Verdict(IntEnum):
    """The values are the exit codes of the process that repeats a call. Python's own failures have others."""

    REPEATS = 0
    KEEPS_STATE = 64
    UNKNOWN = 65


_BySuspicion: TypeAlias = dict[tuple[str, str], Verdict]
_TESTING: ContextVar[tuple[dict[str, Verdict], _BySuspicion] | None] = ContextVar("testing", default=None)


class _Call(NamedTuple):
    arguments: bytes
    """They are copied before the call, which uses up `rng` and may change the others."""
    result: np.ndarray
    seconds: float


@dataclass(frozen=True)
class Repetition:
    """It repeats a call on a fresh copy. Run it only in another process than that of the function itself."""

    load: Loader
    call: _Call

    def __call__(self) -> bool:
        """Tell whether copies of the function are sure to give its numbers."""
        return self.verdict() == Verdict.REPEATS

    def verdict(self) -> Verdict:
        with _without_output(), ExitStack() as stack:
            try:
                function = stack.enter_context(self.load())
                if not self._repeats(function):
                    return Verdict.KEEPS_STATE
            except Exception:
                return Verdict.UNKNOWN
            with suppress(Exception):
                if self._repeats(function):
                    return Verdict.REPEATS
        return Verdict.KEEPS_STATE

    def _repeats(self, function: Callable[..., Any]) -> bool:
        result = _as_array(function(*pickle.loads(self.call.arguments)))
        return np.array_equal(result, self.call.result, equal_nan=True)


@contextmanager
def testing_for_state(run: Hashable) -> Iterator[dict[str, Verdict]]:
    """Give the verdicts on the functions that this block uses, by their labels. Those beyond suspicion have none.

    `run` tells one run or sweep from another. Within it, a process tests a function only once for each suspicion.
    """
    verdicts: dict[str, Verdict] = {}
    token = _TESTING.set((verdicts, _verdicts_so_far(run)))
    try:
        yield verdicts
    finally:
        _TESTING.reset(token)


@lru_cache(maxsize=4)
def _verdicts_so_far(run: Hashable) -> _BySuspicion:
    return {}


class StateWatch:
    """It follows the calls of one loaded function. `load` is None if that cannot be copied."""

    def __init__(self, label: str, function: object, load: Loader | None) -> None:
        self._label = label
        self._function = function
        self._load = load
        self._n_calls = 0
        self._latest: _Call | None = None
        self._first_variables = copies.pickled_with_modules(function) if load else None
        self._first_random_state = shared_random_state()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Calls 1, 2, 4, 8 and so on are kept, which costs little and still shows state that builds up slowly."""
        self._n_calls += 1
        if not self._load or self._n_calls.bit_count() > 1:
            return function(*arguments)
        copied = pickle.dumps(arguments)
        started = time.perf_counter()
        result = function(*arguments)
        self._latest = _Call(copied, _as_array(result), seconds=time.perf_counter() - started)
        return result

    def repetition(self) -> Repetition | None:
        return Repetition(self._load, self._latest) if self._load and self._latest else None

    def conclude(self) -> None:
        """After the last call, test the function if anything suggests state, since a new process takes a moment."""
        testing, repetition = _TESTING.get(), self.repetition()
        if not testing or not repetition:
            return
        verdicts, so_far = testing
        if suspicion := self._suspicion(repetition.call.seconds):
            if (self._label, suspicion) not in so_far:
                so_far[self._label, suspicion] = _in_a_new_process(repetition)
            verdicts[self._label] = so_far[self._label, suspicion]

    def _suspicion(self, seconds_a_call: float) -> str | None:
        if shared_random_state() != self._first_random_state:
            return "shared random numbers were drawn"
        if copies.pickled_with_modules(self._function) != self._first_variables:
            return "its variables changed"
        if seconds_a_call > _SECONDS_WORTH_A_GUESS:
            return None
        if self._first_variables is None:
            return "its variables cannot be compared"
        if _OWN_GENERATORS & copies.texts_in(self._first_variables):
            return "it may make a generator"
        return None


def shared_random_state() -> bytes:
    """Give the state of the random numbers that all code shares, in `random` and in `np.random`."""
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002


def _as_array(result: object) -> np.ndarray:
    """Copy a result. One that is no array of numbers is refused elsewhere, and counts as empty here."""
    with suppress(TypeError, ValueError):
        array = np.ma.asarray(result)
        if array.dtype.kind in "biuf":
            return np.ma.filled(array.astype(float), np.nan)
    return np.empty(0)


def _in_a_new_process(repetition: Repetition) -> Verdict:
    program = "import pickle, sys; sys.exit(int(pickle.load(sys.stdin.buffer).verdict()))"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command = [sys.executable, "-P", "-c", program]
    done = subprocess.run(command, input=pickle.dumps(repetition), env=environment, capture_output=True)
    return Verdict(done.returncode) if done.returncode in set(Verdict) else Verdict.UNKNOWN


@contextmanager
def _without_output() -> Iterator[None]:
    """Discard what Python prints or writes, but for temporary files."""
    real_open, real_tempdir = builtins.open, tempfile.tempdir

    def discarding_open(file: Any, mode: str = "r", *others: Any, **keywords: Any) -> Any:
        is_a_path = isinstance(file, str | bytes | os.PathLike)
        if is_a_path and set(mode) & set("wax") and not Path(os.fsdecode(file)).is_relative_to(scratch):
            file, mode = os.devnull, mode.replace("x", "w")
        return real_open(file, mode, *others, **keywords)

    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        tempfile.tempdir = scratch
        builtins.open = io.open = discarding_open
        try:
            yield
        finally:
            builtins.open = io.open = real_open
            tempfile.tempdir = real_tempdir
