"""The speed of the channels, of power control and of a placement, each against what it replaces."""

import time

import numpy as np

import d2dpipe
from benchmarks.plain_numpy import ROUNDS, against_plain_numpy
from benchmarks.report import report
from tests.simulation.radio_settings import ITU, line_of_sight, radio_label, radio_setting


def gain(changes, plain_drops, our_drops, at_least):
    return against_plain_numpy(radio_label(changes), radio_setting(**changes), plain_drops, our_drops, at_least)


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
            gain(ITU, 120, 1000, at_least=50),
            gain({"power_control": 0.5}, 120, 1000, at_least=50),
            gain({"power_control": 1}, 120, 1000, at_least=50),
            gain({"channel": line_of_sight}, 120, 300, at_least=3),
            beyond_the_placement(cache_size=1, at_most=1),
            beyond_the_placement(cache_size=5),
        ]
    )
