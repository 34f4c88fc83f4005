"""What a user's own parts of the simulator share: how the function is called, and how its result is read."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

# A user's function need not be safe to run on several threads at once.
ONE_CALL = threading.RLock()


def numbers_from(
    function: Callable[..., Any], arguments: tuple[Any, ...], who: str, wanted: str, *, infinite_allowed: bool = False
) -> np.ndarray:
    """A copy of the function's result, as an array of real numbers. `who` and `wanted` word the ValueError."""
    with ONE_CALL:
        result = function(*arguments)
        numbers = np.array(as_array(result, who, wanted))
    usable = ~np.isnan(numbers) if infinite_allowed else np.isfinite(numbers)
    if np.ma.is_masked(result) or not usable.all():
        faults = "NaN or masked" if infinite_allowed else "NaN, infinite or masked"
        raise ValueError(f"{who} returned values that are {faults}, but must return {wanted}")
    return numbers


def as_array(result: object, who: str, wanted: str, *, booleans_allowed: bool = False) -> np.ndarray:
    """A function's result as an array of real numbers, which keeps any mask and need not be a copy."""
    try:
        array = np.asanyarray(result)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in ("biuf" if booleans_allowed else "iuf"):
        given = "None" if result is None else f"a {type(result).__name__} that is not an array of real numbers"
        raise ValueError(f"{who} returned {given}, but must return {wanted}")
    return array
