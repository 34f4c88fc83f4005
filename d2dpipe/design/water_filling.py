"""Maximise Σ q_i·h(c_i) for a concave h, by giving every partly cached file the same marginal gain."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from d2dpipe.design.constraint import holds_every_request, settle, top_files
from d2dpipe.model.network import Floats


def water_fill(q: Floats, cache_size: int, follow: Callable[[float, Floats], Floats]) -> Floats:
    """The caching that fills the cache.

    `follow(x, ratios)` gives c for files whose popularities are `ratios` ≤ 1 times that of a file cached with
    probability x. Solving for the first c below 1, and not for a multiplier, keeps every digit when h is nearly linear.
    """
    if holds_every_request(q, cache_size):
        return top_files(len(q), cache_size)
    requested = q[q > 0]

    def overflows(lead: int) -> bool:
        return bool(lead + follow(1.0, requested[lead:] / requested[lead]).sum() >= cache_size)

    lead = bisect_left(range(cache_size - 1), True, key=overflows)
    ratios = requested[lead:] / requested[lead]
    level = _root(lambda x: float(follow(x, ratios).sum()) - (cache_size - lead))
    c = top_files(len(q), lead)
    c[lead : len(requested)] = np.minimum(follow(level, ratios), 1)
    return settle(c, cache_size)


def _root(rising: Callable[[float], float]) -> float:
    """Where a function that is negative at 0 reaches zero in (0, 1], by the Illinois method."""
    old, new = 0.0, 1.0
    at_old, at_new = rising(old), rising(new)
    if at_new <= 0:
        return new
    while at_new != 0 and abs(new - old) > 1e-15 * new:
        x = (old * at_new - new * at_old) / (at_new - at_old)
        if not min(old, new) < x < max(old, new):
            return x
        at_x = rising(x)
        old, at_old = (old, at_old / 2) if (at_x > 0) == (at_new > 0) else (new, at_new)
        new, at_new = x, at_x
    return new
