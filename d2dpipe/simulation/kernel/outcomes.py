"""What a drop counts. Its outcome is one row of numbers, and every simulated variable is estimated from one column.

The estimator reads this module too, so it imports no numba, and `fused.py` compiles its function.
"""

import itertools

import numpy as np

_columns = itertools.count()

ONE = next(_columns)
REQUESTS = next(_columns)
SUCCESSES = next(_columns)
TRANSMISSIONS = next(_columns)

# These are control variates, each of mean 0.
EXTRA_USERS = next(_columns)
EXTRA_SERVED = next(_columns)
EXTRA_HELPED = next(_columns)
EXTRA_HOLDERS = next(_columns)
EXTRA_OWN = next(_columns)
EXTRA_CLOSENESS = next(_columns)
CONTROLS = slice(EXTRA_USERS, EXTRA_CLOSENESS + 1)

HITS = next(_columns)

N_COLUMNS = next(_columns)


def count_matches(outcome: np.ndarray, n_requests: int, n_self_served: int, n_links: int, n_transmissions: int) -> None:
    """Fill in the counts that are known once each request has found its helper. Links that succeed are added later."""
    outcome[ONE] = 1
    outcome[REQUESTS] = n_requests
    outcome[SUCCESSES] = n_self_served
    outcome[TRANSMISSIONS] = n_transmissions
    outcome[HITS] = n_self_served + n_links
