"""Maximisers that share nothing with d2dpipe.design: they see only values of the model."""

import itertools

import numpy as np
from scipy.optimize import minimize

from d2dpipe.model.offloading import link_success, offloading_probability, transmitting_shares


def slsqp(value, start, cache_size):
    """The value at the local maximum that SciPy's SLSQP finds, made feasible."""
    budget = {"type": "eq", "fun": lambda c: c.sum() - cache_size, "jac": np.ones_like}
    found = minimize(
        lambda c: -value(np.clip(c, 0, 1)),
        start,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=budget,
        options={"ftol": 1e-13, "maxiter": 200},
    )
    c = np.clip(found.x, 0, 1)
    return value(c * min(1, cache_size / c.sum()))


def exhaustive(q, setting, steps):
    """The best value over every caching in multiples of 1/steps, after polishing the best few."""
    free = np.array(list(itertools.product(range(steps + 1), repeat=len(q) - 1)))
    grid = np.column_stack([free, setting.cache_size * steps - free.sum(axis=1)])
    grid = grid[(grid[:, -1] >= 0) & (grid[:, -1] <= steps)] / steps
    shares = transmitting_shares(q, grid, setting.users_in_reach).sum(axis=1, keepdims=True)
    by_link = link_success(grid, setting.interference_factor * shares, setting.users_in_reach)
    values = (q * (grid + (1 - grid) * by_link)).sum(axis=1)
    return max(values.max(), multistart(q, setting, grid[np.argsort(values)[-3:]]))


def multistart(q, setting, starts):
    return max(slsqp(lambda c: offloading_probability(q, c, setting), start, setting.cache_size) for start in starts)
