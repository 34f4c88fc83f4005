"""Find out whether a user's functions keep state, so that a result depends on their earlier calls.

One does if it remembers earlier drops, or has random numbers of its own. Its copies must not share any work, since each
would repeat what the others drew. A function that only writes a log or memoises keeps no state in this sense.

The test is to repeat a small piece of work on a copy that has made other calls before it, and to compare the results.
The user's own function is never called for that, since an extra call could change its numbers.
"""

import random
from collections.abc import Callable, Iterable

from d2dpipe.support.copies import pickled


class KeepsStateError(Exception):
    """The same work gave another result when it was repeated."""


def check_repeats(work: Callable[[], object], earlier_result: object) -> None:
    """Raise KeepsStateError unless the work, which must run on copies, gives its earlier result to the last bit."""
    import joblib

    # A large array reaches a worker as a memory map.
    if joblib.hash(work(), coerce_mmap=True) != joblib.hash(earlier_result, coerce_mmap=True):
        raise KeepsStateError


def state_of(functions: Iterable[object]) -> bytes | None:
    """Copy all that the functions could remember, the shared random numbers of Python and NumPy included.

    Work that leaves this as it was need not be repeated.
    """
    import numpy as np

    return pickled((list(functions), random.getstate(), np.random.get_state()))  # noqa: NPY002
