"""The control variate that says how much nearer than usual the helpers are.

With u = λπr² for the nearest willing holder, a request scores e^(−ku) if u < b, and 0 otherwise. Among Poisson users
those holders are a Poisson process of density cλ, so wherever the disc of area b lies inside the square, the mean score
is c/(c + k)·(1 − e^(−(c + k)b)).
"""

import math

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled
from d2dpipe.simulation.kernel.simd import at_most, exp2, load, spread, store, to_floats, where
from d2dpipe.simulation.kernel.workspace import WIDTH, Constants, Requests


@compiled
def extra_closeness(constants: Constants, count: int, requests: Requests, spill: np.ndarray) -> float:
    """The scores less their means, summed over the requests that a user's own cache does not serve."""
    side = 2.0**constants.coordinate_bits
    in_exponent = -math.pi * constants.mean_users / side**2 / math.log(2)
    for start in range(0, count, WIDTH):
        limit = spread(constants.longest_link_squared)
        if not constants.plane:
            x, y = to_floats(load(requests.x, start)), to_floats(load(requests.y, start))
            to_edge = at_most(at_most(x, side - x), at_most(y, side - y))
            limit = at_most(limit, to_edge * to_edge)
        distance, cached = load(requests.distance_squared, start), load(requests.cached, start)
        score = where(distance < limit, exp2(distance * (in_exponent * constants.closeness_decay)), 0.0)
        decay = cached + constants.closeness_decay
        mean = cached / decay * (1.0 - exp2(limit * in_exponent * decay))
        store(spill, start, where(distance > 0.0, score - mean, 0.0))
    total = 0.0
    for request in range(count):
        total += spill[request]
    return total
