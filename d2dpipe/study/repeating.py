"""Find out whether a user's functions give the same again, as they must if copies of them are to share the work."""

import random
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from d2dpipe.cell.context import Context
from d2dpipe.cell.own import copies
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.plan import Task
from d2dpipe.cell.run import run_unstored
from d2dpipe.cell.steps.outcome import Outcome

_DROPS_REPEATED = 4


def state_of(parts: Iterable[OwnPart]) -> bytes | None:
    """Copy all that the functions could remember, the shared random numbers of Python and NumPy included."""
    functions = [part.function for part in parts]
    return copies.pickled((functions, random.getstate(), np.random.get_state()))  # noqa: NPY002


def repeats(ready: Task, outcomes: list[Outcome], surroundings: Context) -> bool:
    """Tell whether a pass that gave these outcomes gives them again. Of a simulation, a few drops are enough."""
    if ready.steps[0].drops:
        steps = [replace(step, drops=(0, _DROPS_REPEATED), precision=0) for step in ready.steps]
        ready = replace(ready, steps=steps, tallied=None)
        outcomes = run_unstored(ready, surroundings)
    again = run_unstored(ready, surroundings)
    pairs = zip(outcomes, again, strict=True)
    return all(np.array_equal(one.array, other.array, equal_nan=True) for one, other in pairs)
