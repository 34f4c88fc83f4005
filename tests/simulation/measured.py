"""Measures for the simulation's tests."""

import math
from functools import partial

import numpy as np

from d2dpipe.cell.measures import built_in_function
from d2dpipe.simulation.run import Measuring, take_measures
from tests.simulation.nearest_helper import HELPERS
from tests.simulation.settings import setting


def summaries(q, c, scenario, measures, drops, seed=0):
    """Each measure is a built-in one's name, or a function of a drop alone."""
    functions = [
        partial(built_in_function(each), parameters={}) if isinstance(each, str) else each for each in measures
    ]
    return take_measures(q, c, scenario, seed, [Measuring(function, 0) for function in functions], drops)


def of_the_nearest_helper(measures, drops, **changes):
    """All want one file that few hold, so nearly every helper transmits. The bandwidth is 1 Hz."""
    scenario = setting(**{"slots": 1} | changes, plane=True, noise=0, rc=200, bandwidth=1, R0=1)[2]
    return summaries(np.array([1.0, 0]), np.array([HELPERS, 1 - HELPERS]), scenario, measures, drops)


def share_above(decibels):
    return lambda drop: (drop.sinr > decibels).astype(float)


def assert_mean(summary, expected, standard_error=0.0):
    """It is within four combined standard errors."""
    assert abs(summary.mean() - expected) <= 4 * math.hypot(summary.standard_error(), standard_error)
