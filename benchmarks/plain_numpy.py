"""How many times as fast d2dpipe reaches a precision as the plain NumPy simulator does."""

from functools import partial

import numpy as np

from benchmarks.report import report
from benchmarks.timing import timed
from d2dpipe.simulation.cost import seconds_per_drop
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from tests.simulation.literal import literal_estimate

ROUNDS = 5


def our_estimate(q, c, scenario, seed, drops):
    return estimate([simulate(q, c, scenario, seed, 0, drops)])


def against_plain_numpy(name, given, plain_drops, our_drops, at_least):
    """Core-seconds × variance, which does not depend on the number of drops. `given` is q, c and the scenario."""
    q, c, scenario = given
    our_estimate(q, c, scenario, 0, 1)
    methods = [(literal_estimate, plain_drops), (our_estimate, our_drops)]
    seconds, variances = np.zeros((2, ROUNDS, 2))
    for seed in range(ROUNDS):
        for index, (method, drops) in enumerate(methods):
            taken, found = timed(partial(method, q, c, scenario, seed, drops))
            seconds[seed, index] = taken / drops
            variances[seed, index] = found.standard_error**2 * drops
    plain_time, our_time = np.median(seconds, axis=0)
    plain_variance, our_variance = variances.mean(axis=0)
    return report(
        f"core-seconds × variance, plain NumPy over ours, {name}",
        plain_time * plain_variance / (our_time * our_variance),
        at_least=at_least,
        detail=f"{plain_time * 1e3:.1f} ms against {our_time * 1e3:.2f} ms a drop (sized for "
        f"{seconds_per_drop(scenario, len(q)) * 1e3:.2f}); {plain_variance / our_variance:.1f} times less variance",
    )
