"""The simulation's speed. Every ratio is of two measurements that alternate within this run."""

import time
from functools import partial

import numpy as np

from benchmarks.report import report
from benchmarks.timing import fastest, timed
from d2dpipe.simulation.driver import simulate
from d2dpipe.simulation.drop_cost import seconds_per_drop
from d2dpipe.simulation.estimator import estimate
from d2dpipe.simulation.sizing import mean_users
from tests.common import peak_bytes
from tests.simulation.literal import literal_estimate
from tests.simulation.settings import label, setting

ROUNDS = 5
TEN_TIMES_THE_AREA = {"side": 500 * 10**0.5}
VARIATIONS = [
    {"activity": 0.1},
    {"willingness": 0.3},
    {"duplex": "half"},
    {"nakagami_m": 3},
    {"shadowing": 7},
    {"positions": "thomas"},
    {"scheduler": "spaced"},
]


def kernel_estimate(q, c, world, seed, drops):
    return estimate([simulate(q, c, world, seed, 0, drops)])


def against_plain_numpy(changes, plain_drops, kernel_drops, at_least):
    """Core-seconds × variance, which does not depend on the number of drops."""
    methods = [(literal_estimate, plain_drops), (kernel_estimate, kernel_drops)]
    seconds, variances = np.zeros((2, ROUNDS, 2))
    for seed in range(ROUNDS):
        for index, (method, drops) in enumerate(methods):
            taken, found = timed(partial(method, *setting(**changes), seed, drops))
            seconds[seed, index], variances[seed, index] = taken / drops, found.standard_error**2 * drops
    (plain_time, kernel_time), (plain_variance, kernel_variance) = np.median(seconds, axis=0), variances.mean(axis=0)
    return report(
        f"core-seconds × variance, plain NumPy over ours, {label(changes)}",
        plain_time * plain_variance / (kernel_time * kernel_variance),
        at_least=at_least,
        detail=f"{plain_time * 1e3:.1f} ms against {kernel_time * 1e3:.3f} ms a drop; "
        f"{plain_variance / kernel_variance:.1f} times less variance",
    )


def two_threads():
    works = [partial(simulate, *setting(), 0, 0, 6000, n_jobs=n_jobs) for n_jobs in (1, 2)]
    one, two = fastest(works, ROUNDS, time.perf_counter)
    return report("speed of two threads over one", one / two, at_least=1.8)


def growth(name, changes, drops, at_most=None, base=None):
    """Time per drop under `changes` over that at the defaults, both with `base`. Setting up is timed apart."""
    base = base or {}
    base_drops = 100 if base else 1000
    usual, changed = setting(**base), setting(**base, **changes)
    runs = [(usual, base_drops), (changed, drops), (changed, 0)]
    works = [partial(simulate, *given, 0, 0, count) for given, count in runs]
    usual_time, changed_time, setup = fastest(works, ROUNDS)
    before, after = usual_time / base_drops, (changed_time - setup) / drops
    modelled = seconds_per_drop(changed[2], len(changed[0]))
    detail = f"{after * 1e3:.2f} ms a drop (sized for {modelled * 1e3:.2f}), {setup * 1e3:.0f} ms to set up"
    return report(f"time a drop, {name}", after / before, at_most=at_most, detail=detail)


def peak(drops, **changes):
    return peak_bytes(simulate, *setting(**changes), 0, 0, drops)


def memory():
    large = {"side": 5000}
    return [
        report("memory, ten times the area", peak(8, **TEN_TIMES_THE_AREA) / peak(8), at_most=12),
        report("memory, ten times the drops", peak(15_000) / peak(1500), at_most=1.2),
        report("memory, bytes a user and thread", peak(1, **large) / mean_users(setting(**large)[2])),
    ]


def variation(changes):
    spaced = changes.get("scheduler") == "spaced"
    name = f"ten times the area, {label(changes)}"
    return [
        against_plain_numpy(changes, 120, 500, at_least=25),
        # Each sender of `spaced` looks at all who chose before it.
        growth(name, TEN_TIMES_THE_AREA, 10, at_most=100 if spaced else 15, base=changes),
        report(f"memory, {name}", peak(8, **changes, **TEN_TIMES_THE_AREA) / peak(8, **changes), at_most=12),
    ]


def main() -> bool:
    """Print every figure, and return whether all meet their targets."""
    kernel_estimate(*setting(scheduler="spaced"), 0, 1)
    return all(
        [
            against_plain_numpy({}, 200, 2000, at_least=100),
            against_plain_numpy({"slots": 1}, 60, 600, at_least=100),
            two_threads(),
            growth("ten times the density", {"density": 0.1}, 100, at_most=15),
            growth("ten times the area", TEN_TIMES_THE_AREA, 100, at_most=15),
            growth("a million files", {"n_files": 10**6}, 2500, at_most=2),
            growth("the plane", {"plane": True}, 700),
            growth("ten times the area at one slot (quadratic)", TEN_TIMES_THE_AREA, 2, base={"slots": 1}),
            *memory(),
            *(met for changes in VARIATIONS for met in variation(changes)),
        ]
    )
