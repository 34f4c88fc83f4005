"""A policy is a function `name(q, parameters)` that returns c; docs/extending.md has the details."""

import numpy as np


def top_square_root(q, parameters):
    """Cache only the top files, in proportion to the square root of their popularity.

    q holds the request probabilities, most popular first. The result has one probability for each file, and they sum
    to `cache_size`. Fewer slots mean more interference and shorter links, so fewer files are kept.
    """
    size = parameters["cache_size"]
    kept = min(len(q), size * parameters["n_slots"])
    weights = np.sqrt(q[:kept])
    c = np.zeros(len(q))
    # No user holds a file twice: a share above 1 is capped, and the rest goes to the other files.
    for full in range(size):
        shares = (size - full) * weights[full:] / weights[full:].sum()
        if shares[0] <= 1:
            c[full:kept] = shares
            break
        c[full] = 1
    return c


def tempered(q, parameters, gamma=1.0):
    """Cache in proportion to q**gamma, which is flatter than popularity below 1 and steeper above.

    A config can sweep `gamma` like any parameter. This policy is for a `cache_size` of 1.
    """
    weights = q**gamma
    return weights / weights.sum()
