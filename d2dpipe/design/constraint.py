"""The constraint on every caching: 0 ≤ c_i ≤ 1 and Σc = min(M, N_f)."""

import numpy as np

from d2dpipe.model.network import Floats

_SUM_TOLERANCE = 1e-12


def top_files(n_files: int, cache_size: int) -> Floats:
    """Everyone holds the first M files."""
    c = np.zeros(n_files)
    c[:cache_size] = 1
    return c


def holds_every_request(q: Floats, cache_size: int) -> bool:
    """Whether one cache has room for every file that is ever requested."""
    return cache_size >= len(q) or bool(q[cache_size] == 0)


def settle(c: Floats, total: float) -> Floats:
    """Remove a small error from Σc, leaving every 0 and, where it can, every 1 as it is."""
    excess = c.sum() - total
    if abs(excess) <= _SUM_TOLERANCE:
        return c
    room = c * (1 - c)
    c = np.clip(c - excess * room / max(room.sum(), abs(excess)), 0, 1)
    # In a large cache each file's part of the error is below its last digit, so one file takes what is left.
    roomiest = room.argmax()
    for _ in range(3):
        excess = c.sum() - total
        if _SUM_TOLERANCE < abs(excess) < room[roomiest] / 4:
            c[roomiest] -= excess
    return c
