"""The speed of the channels, of power control and of a placement, each against what it replaces."""

import time
from functools import partial

import numpy as np

import d2dpipe
from benchmarks.report import report
from benchmarks.timing import timed
from d2dpipe.simulation.driver import simulate
from d2dpipe.simulation.drop_cost import seconds_per_drop
from d2dpipe.simulation.estimator import estimate
from tests.simulation.literal import literal_estimate
from tests.simulation.radio_settings import ITU, line_of_sight, radio_label, radio_setting

ROUNDS = 5


def our_estimate(q, c, world, seed, drops):
    return estimate([simulate(q, c, world, seed, 0, drops)])


def against_plain_numpy(changes, plain_drops, our_drops, at_least):
    """Core-seconds × variance, which does not depend on the number of drops."""
    q, c, world = radio_setting(**changes)
    our_estimate(q, c, world, 0, 1)
    methods = [(literal_estimate, plain_drops), (our_estimate, our_drops)]
    seconds, variances = np.zeros((2, ROUNDS, 2))
    for seed in range(ROUNDS):
        for index, (method, drops) in enumerate(methods):
            taken, found = timed(partial(method, q, c, world, seed, drops))
            seconds[seed, index] = taken / drops
            variances[seed, index] = found.standard_error**2 * drops
    plain_time, our_time = np.median(seconds, axis=0)
    plain_variance, our_variance = variances.mean(axis=0)
    return report(
        f"core-seconds × variance, plain NumPy over ours, {radio_label(changes)}",
        plain_time * plain_variance / (our_time * our_variance),
        at_least=at_least,
        detail=f"{plain_time * 1e3:.1f} ms against {our_time * 1e3:.2f} ms a drop (sized for "
        f"{seconds_per_drop(world, len(q)) * 1e3:.2f}); {plain_variance / our_variance:.1f} times less variance",
    )


def beyond_the_placement(cache_size, at_most=None, drops=500):
    """The time from one return of a user's function to its next call, which is all else that a drop takes."""
    calls, returns = [], []

    def timed_placement(user_xy, q, c, rng, parameters):
        calls.append(time.process_time())
        levels = rng.random((len(user_xy), 1)) + np.arange(cache_size)
        cached = np.searchsorted(np.cumsum(c)[:-1], levels, side="right")
        returns.append(time.process_time())
        return cached

    def seconds_between_calls():
        d2dpipe.sweep(policy="popularity", cache_size=cache_size, placement=timed_placement, drops=drops, n_jobs=1)
        return np.mean(np.subtract(calls[1 - drops :], returns[-drops:-1]))

    fastest = min(seconds_between_calls() for _ in range(ROUNDS))
    name = f"ms a drop beyond an own placement's function, cache_size={cache_size}"
    return report(name, fastest * 1e3, at_most=at_most)


def main() -> bool:
    """Print every figure, and return whether all meet their targets."""
    return all(
        [
            against_plain_numpy(ITU, 120, 1000, at_least=50),
            against_plain_numpy({"power_control": 0.5}, 120, 1000, at_least=50),
            against_plain_numpy({"power_control": 1}, 120, 1000, at_least=50),
            against_plain_numpy({"channel": line_of_sight}, 120, 300, at_least=3),
            beyond_the_placement(cache_size=1, at_most=1),
            beyond_the_placement(cache_size=5),
        ]
    )
