"""The two optimisers beside IPOPT, and how their cost grows with the catalogue."""

import time
from functools import partial

import numpy as np

from benchmarks.caching_ipopt import ipopt_solver
from benchmarks.report import report
from benchmarks.timing import fastest, timed
from d2dpipe.design.policies import interior_point, optimal
from d2dpipe.design.upper_bound import offloading_bound
from d2dpipe.model.offloading import offloading_probability
from d2dpipe.model.popularity import zipf
from tests.common import network, peak_bytes

PAPER_STARTS = 1000
TIMED_STARTS = 5
SETTINGS = {
    "defaults": (1.0, network()),
    "1 Mbps": (1.0, network(R0=1e6, slots=40)),
    "beta 0.4": (0.4, network()),
}


def certified_optimum(q, setting):
    c = optimal.place(q, setting)
    return c, offloading_bound(q, setting, c)


def beside_ipopt(name, beta, setting):
    q = zipf(1000, beta)
    generator = np.random.default_rng(0)
    starts = [interior_point.random_start(generator, len(q), setting.cache_size) for _ in range(TIMED_STARTS)]
    solve = ipopt_solver(q, setting)
    works = [
        lambda: [solve(start) for start in starts],
        partial(interior_point.place, q, setting, starts=TIMED_STARTS, seed=0, n_jobs=1),
        partial(certified_optimum, q, setting),
    ]
    by_ipopt, _, (c, bound) = (work() for work in works)
    # Wall time, lest threads in IPOPT's linear algebra count against it.
    ipopt_seconds, own_seconds, optimal_seconds = fastest(works, 2, time.perf_counter)
    ipopt_start, value = ipopt_seconds / TIMED_STARTS, offloading_probability(q, c, setting)
    return [
        report(
            f"optimal with bound, speed-up on IPOPT's {PAPER_STARTS} starts ({name})",
            PAPER_STARTS * ipopt_start / optimal_seconds,
            at_least=300,
            detail=f"{optimal_seconds:.2f} s; IPOPT scaled from {TIMED_STARTS} starts of {ipopt_start:.3f} s",
        ),
        report(
            f"optimal's p_offload less the best of IPOPT's {TIMED_STARTS} ({name})",
            value - max(offloading_probability(q, found, setting) for found in by_ipopt),
            at_least=0,
            detail=f"{value:.7f}, and the bound is {bound - value:.1e} higher",
        ),
        report(
            f"interior_point, speed-up on IPOPT per start ({name})",
            ipopt_seconds / own_seconds,
            at_least=5,
            detail=f"{1e3 * own_seconds / TIMED_STARTS:.1f} ms a start",
        ),
    ]


def growth(name, solve, beta, at_most=None):
    """The largest factor in time and in memory over each tenfold step from a thousand files to a million."""
    seconds, megabytes = [], []
    for n_files in (10**3, 10**4, 10**5, 10**6):
        run = partial(solve, zipf(n_files, beta), network())
        seconds.append(timed(run)[0])
        megabytes.append(peak_bytes(run) / 1e6)
    return [
        report(
            f"{name}, {what} for ten times the files",
            max(np.divide(costs[1:], costs[:-1])),
            at_most=at_most,
            detail=f"{(costs[-1] / costs[0]) ** (1 / 3):.1f} on average; {costs[-1]:.3g} {unit} for a million",
        )
        for what, costs, unit in (("time", seconds, "s"), ("memory", megabytes, "MB"))
    ]


def two_jobs():
    run = partial(interior_point.place, zipf(1000, 1.0), network(), starts=PAPER_STARTS, seed=0)
    one, two = (timed(partial(run, n_jobs=n_jobs), clock=time.perf_counter)[0] for n_jobs in (1, 2))
    name = f"interior_point, speed-up of two jobs at {PAPER_STARTS} starts"
    return report(name, one / two, at_least=1.3, detail=f"{one:.1f} s with one")


def main() -> bool:
    met = [result for name, setting in SETTINGS.items() for result in beside_ipopt(name, *setting)]
    for beta in (1, 0.4, 0):
        met += growth(f"optimal with bound, beta {beta}", certified_optimum, beta, at_most=12)
    # An iteration is O(N_f), but a start also takes a few more of them with each tenfold step.
    met += growth("one interior_point start", partial(interior_point.place, starts=1, seed=0, n_jobs=1), beta=1)
    met.append(two_jobs())
    return all(met)
