"""Find out whether a user's function keeps state, so that its result depends on more than its arguments.

It does if it remembers earlier calls, or draws random numbers other than those of `rng`. A function that only writes a
log or memoises keeps no state in this sense.

The test is to repeat one of its calls twice on a fresh copy, and to compare the results. The function itself is never
called for that, since an extra call could change its numbers. The copy runs in a sandbox, in another process.
"""

import os
import pickle
import random
import subprocess
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from d2dpipe.cell.own.arguments import Arguments
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.source_files import bytes_of
from d2dpipe.support import copies
from d2dpipe.support.sandbox import sandbox

Loader: TypeAlias = Callable[[Arguments], AbstractContextManager[Callable[..., Any]]]
"""It loads a fresh copy of a function with these own arguments, and can itself be copied."""

# Code that names one of these can draw random numbers that leave no trace in any variable.
_OWN_GENERATORS = (b"default_rng", b"RandomState", b"PCG64", b"Random", b"urandom", b"rvs")
_SECONDS_WORTH_A_GUESS = 1.0
"""A function with slower calls is tested only if something has changed."""
_MOST_CALLS_BETWEEN_RECORDS = 16


class Verdict(IntEnum):
    """The values are the exit codes of the process that repeats a call. Python's own failures have others."""

    REPEATS = 0
    KEEPS_STATE = 64
    UNKNOWN = 65


class _Suspicion(Enum):
    SHARED_RANDOM_NUMBERS = auto()
    CHANGED_VARIABLES = auto()
    HIDDEN_VARIABLES = auto()
    OWN_GENERATOR = auto()


class _Call(NamedTuple):
    arguments: bytes
    """They are copied before the call, which uses up `rng` and may change the others."""
    result: np.ndarray
    seconds: float


@dataclass(frozen=True)
class Repetition:
    """It repeats a call on a fresh copy. Run it only in another process than that of the function itself."""

    load: Loader
    own_arguments: Arguments
    call: _Call

    def __call__(self) -> bool:
        """Tell whether copies of the function are sure to give its numbers."""
        return self.verdict() == Verdict.REPEATS

    def verdict(self) -> Verdict:
        with sandbox() as refused:
            verdict = self._repeat_twice()
        return Verdict.UNKNOWN if refused else verdict

    def _repeat_twice(self) -> Verdict:
        with ExitStack() as stack:
            try:
                function = stack.enter_context(self.load(self.own_arguments))
                if not self._repeats(function):
                    return Verdict.KEEPS_STATE
            except Exception:
                return Verdict.UNKNOWN
            # A call that works only once depends on state too.
            with suppress(Exception):
                if self._repeats(function):
                    return Verdict.REPEATS
        return Verdict.KEEPS_STATE

    def _repeats(self, function: Callable[..., Any]) -> bool:
        result = _as_array(function(*pickle.loads(self.call.arguments)))
        return np.array_equal(result, self.call.result, equal_nan=True)


@dataclass
class _History:
    """A process knows this of one function, from the steps of one run so far."""

    load: Loader
    """It gives the function as it was before the first of them."""
    n_steps: int = 0
    tested_for: set[_Suspicion] = field(default_factory=set)
    verdict: Verdict | None = None


class _Testing(NamedTuple):
    verdicts: dict[str, Verdict]
    histories: dict[str, _History]


_TESTING: ContextVar[_Testing | None] = ContextVar("testing", default=None)


@contextmanager
def testing_for_state(run: Hashable) -> Iterator[dict[str, Verdict]]:
    """Give the verdicts on the functions that this block uses, each under its kind and label, if it was ever tested.

    `run` tells one run or sweep from another.
    """
    testing = _Testing({}, _histories_of(run))
    token = _TESTING.set(testing)
    try:
        yield testing.verdicts
    finally:
        _TESTING.reset(token)


@lru_cache(maxsize=2)
def _histories_of(run: Hashable) -> dict[str, _History]:
    return {}


class StateWatch:
    """It follows one function through one step. Make it before that is loaded. Without `load`, it does nothing."""

    def __init__(self, kind: str, part: OwnPart, load: Loader | None) -> None:
        self._name = f"{kind} {part.label}"
        self._part = part
        self._load = load
        self._first_random_state = shared_random_state()
        self._function: object = None
        self._first_variables: bytes | None = None
        self._n_calls = 0
        self._latest: _Call | None = None

    def follow(self, function: object) -> None:
        """Note the variables of the function, which has just been loaded."""
        self._function = function
        self._first_variables = copies.pickled_with_modules(function) if self._load else None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call the function, and record the calls 1, 2, 4, 8, 16, 32, 48 and so on."""
        self._n_calls += 1
        is_recorded = _is_a_power_of_two(self._n_calls) or self._n_calls % _MOST_CALLS_BETWEEN_RECORDS == 0
        if not self._load or not is_recorded:
            return function(*arguments)
        copied = pickle.dumps(arguments)
        started = time.perf_counter()
        result = function(*arguments)
        self._latest = _Call(copied, _as_array(result), seconds=time.perf_counter() - started)
        return result

    def repetition(self) -> Repetition | None:
        """Give the test of the latest recorded call, on the function as it was before this step."""
        return Repetition(self._load, self._part.arguments, self._latest) if self._load and self._latest else None

    def conclude(self) -> None:
        """After the last call, test the function if something new suggests state, since a test takes a moment."""
        testing = _TESTING.get()
        if not testing or not self._load or not self._latest:
            return
        history = testing.histories.setdefault(self._name, _History(self._load))
        history.n_steps += 1
        if history.verdict != Verdict.KEEPS_STATE and self._needs_a_test(history, self._latest):
            history.verdict = _in_a_new_process(Repetition(history.load, self._part.arguments, self._latest))
        if history.verdict is not None:
            testing.verdicts[self._name] = history.verdict

    def _needs_a_test(self, history: _History, latest: _Call) -> bool:
        suspicion = self._suspicion(latest)
        if suspicion and suspicion not in history.tested_for:
            history.tested_for.add(suspicion)
            return True
        # What a function from a notebook has memoised in one cell may be wrong in a later one. A file is loaded anew.
        remembers_cells = not self._part.file and _Suspicion.CHANGED_VARIABLES in history.tested_for
        return remembers_cells and _is_a_power_of_two(history.n_steps)

    def _suspicion(self, latest: _Call) -> _Suspicion | None:
        if copies.pickled_with_modules(self._function) != self._first_variables:
            return _Suspicion.CHANGED_VARIABLES
        if shared_random_state() != self._first_random_state:
            return _Suspicion.SHARED_RANDOM_NUMBERS
        if latest.seconds > _SECONDS_WORTH_A_GUESS:
            return None
        if self._first_variables is None:
            return _Suspicion.HIDDEN_VARIABLES
        code = self._first_variables + (bytes_of(self._part.file) if self._part.file else b"")
        return _Suspicion.OWN_GENERATOR if any(name in code for name in _OWN_GENERATORS) else None


def shared_random_state() -> bytes:
    """Give the state of the random numbers that all code shares, in `random` and in `np.random`."""
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002


def _is_a_power_of_two(number: int) -> bool:
    return number.bit_count() == 1


def _as_array(result: object) -> np.ndarray:
    """Copy a result. One that is no array of real numbers is refused elsewhere, and counts as empty here."""
    with suppress(TypeError, ValueError):
        array: np.ma.MaskedArray = np.ma.asarray(result)
        if array.dtype.kind in "biuf":
            return np.ma.filled(array.astype(float), np.nan)
    return np.empty(0)


def _in_a_new_process(repetition: Repetition) -> Verdict:
    program = "import pickle, sys; sys.exit(int(pickle.load(sys.stdin.buffer).verdict()))"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command = [sys.executable, "-P", "-c", program]
    done = subprocess.run(command, input=pickle.dumps(repetition), env=environment, capture_output=True)
    return Verdict(done.returncode) if done.returncode in set(Verdict) else Verdict.UNKNOWN
