"""The paper's problem for IPOPT, set up to be as fast as it can be.

The transmitter share is a variable of its own, which keeps the Hessian sparse, and all derivatives are exact.
"""

import math

import casadi
import numpy as np

from d2dpipe.model.offloading import VORONOI_SHAPE, transmitter_share

_SERIES_BELOW = 0.5
_SERIES_TERMS = 12


def _scaled_gamma(x):
    """P(3.5, x)/x^3.5. casadi has no incomplete gamma function, and the form with erf cancels near 0."""
    large, small = casadi.fmax(x, _SERIES_BELOW), casadi.fmin(x, _SERIES_BELOW)
    root = casadi.sqrt(large)
    tail = 2 * root * casadi.exp(-large) / math.sqrt(math.pi) * (1 + 2 * large / 3 + 4 * large**2 / 15)
    series = 0
    for k in reversed(range(_SERIES_TERMS)):
        series = 1 / (math.factorial(k) * (VORONOI_SHAPE + k) * math.gamma(VORONOI_SHAPE)) - small * series
    return casadi.if_else(x < _SERIES_BELOW, series, (casadi.erf(root) - tail) / (large**3 * root))


def ipopt_solver(q, network):
    """A function from a start to IPOPT's caching. Building it is left out of the timing."""
    c, share = casadi.SX.sym("c", len(q)), casadi.SX.sym("L")
    reach, requests = network.users_in_reach, casadi.DM(q)
    helpers = VORONOI_SHAPE * reach * c
    shares = c * (1 - _scaled_gamma(helpers + reach * requests) / _scaled_gamma(helpers))
    decay = c + network.interference_factor * share
    served = c + (1 - c) * c / decay * (1 - casadi.exp(-reach * decay))
    problem = {
        "x": casadi.vertcat(c, share),
        "f": -casadi.dot(requests, served),
        "g": casadi.vertcat(casadi.sum1(c) - network.cache_size, casadi.sum1(shares) - share),
    }
    options = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0}
    solver = casadi.nlpsol("caching", "ipopt", problem, {"print_time": False, "ipopt": options})

    def solve(start):
        first = np.append(start, transmitter_share(q, start, network))
        found = solver(x0=first, lbx=0, ubx=1, lbg=0, ubg=0)
        if not solver.stats()["success"]:
            raise RuntimeError(f"IPOPT failed: {solver.stats()['return_status']}")
        c = np.clip(found["x"].full().ravel()[:-1], 0, 1)
        return c * min(1, network.cache_size / c.sum())

    return solve
