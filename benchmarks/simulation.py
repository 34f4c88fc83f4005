"""The simulation's speed. Every ratio is of two measurements that alternate within this run."""

import time
from functools import partial

from benchmarks.plain_numpy import against_plain_numpy
from benchmarks.report import report
from benchmarks.timing import fastest
from d2dpipe.simulation.cost import seconds_per_drop
from d2dpipe.simulation.run import simulate
from tests.common import peak_bytes
from tests.simulation.settings import label, setting

ROUNDS = 5
# Each with the least gain over plain NumPy.
VARIATIONS = [
    ({"activity": 0.1}, 25),
    ({"willingness": 0.3}, 25),
    ({"duplex": "half"}, 25),
    ({"nakagami_m": 3}, 100),
    ({"shadowing": 7}, 100),
    ({"positions": "thomas"}, 60),
    ({"scheduler": "spaced"}, 100),
]


def two_threads():
    works = [partial(simulate, *setting(), 0, 0, 6000, n_jobs=n_jobs) for n_jobs in (1, 2)]
    one, two = fastest(works, ROUNDS, time.perf_counter)
    return report("speed of two threads over one", one / two, at_least=1.8)


def growth(name, changes, drops, at_most=None):
    """Time per drop under `changes` over that at the defaults. Setting up is timed apart."""
    base_drops = 1000
    usual, changed = setting(), setting(**changes)
    runs = [(usual, base_drops), (changed, drops), (changed, 0)]
    works = [partial(simulate, *given, 0, 0, count) for given, count in runs]
    usual_time, changed_time, setup = fastest(works, ROUNDS)
    before, after = usual_time / base_drops, (changed_time - setup) / drops
    modelled = seconds_per_drop(changed[2], len(changed[0]))
    detail = f"{after * 1e3:.2f} ms a drop (sized for {modelled * 1e3:.2f}), {setup * 1e3:.0f} ms to set up"
    return report(f"time a drop, {name}", after / before, at_most=at_most, detail=detail)


def peak(drops):
    return peak_bytes(simulate, *setting(), 0, 0, drops)


def gain(changes, plain_drops, our_drops, at_least):
    return against_plain_numpy(label(changes), setting(**changes), plain_drops, our_drops, at_least)


def main() -> bool:
    """Print every figure, and return whether all meet their targets."""
    return all(
        [
            gain({}, 200, 2000, at_least=100),
            gain({"slots": 1}, 60, 600, at_least=100),
            *(gain(changes, 120, 500, at_least) for changes, at_least in VARIATIONS),
            two_threads(),
            growth("ten times the density", {"density": 0.1}, 100, at_most=15),
            growth("a million files", {"n_files": 10**6}, 2500, at_most=2),
            growth("the plane", {"plane": True}, 700),
            report("memory, ten times the drops", peak(15_000) / peak(1500), at_most=1.2),
        ]
    )
