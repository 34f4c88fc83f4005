"""A trace that is short for its catalogue makes some items look popular by chance, and misses others altogether."""

import numpy as np

from d2dpipe.model.network import Floats

_TOLERABLE_SHARE = 0.1
# Below this, the counts are an example or a set of weights, and no sample of real demand.
_LEAST_ITEMS_SEEN_ONCE = 10
_WELL_MEASURED_COUNT = 10


def short_trace_doubt(counts: Floats, n_files: int | None = None) -> str | None:
    """A warning if many requests are for items seen once. The counts fall, and the first `n_files` are in use.

    By Good and Turing's estimate, that share is also the chance that the next request is for an item never seen.
    """
    n_seen_once = np.count_nonzero(counts == 1)
    share = n_seen_once / counts.sum()
    if share <= _TOLERABLE_SHARE or n_seen_once < _LEAST_ITEMS_SEEN_ONCE or (counts % 1).any():
        return None
    if counts[:n_files][-1] >= _WELL_MEASURED_COUNT:
        return None
    return (
        f"{share:.0%} of the requests are for items seen once, so the trace is short for its catalogue. Demand looks "
        "more concentrated than it is, and the results are too high. Give `demand` a longer trace, or keep only the "
        "well-measured items with `N_f`"
    )
