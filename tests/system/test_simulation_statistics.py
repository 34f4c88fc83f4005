"""The simulation's slower statistical tests: many combinations, and many seeds."""

import math

import numpy as np
import pytest

from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from tests.simulation.literal import literal_estimate
from tests.simulation.settings import assert_same_law, label, seeded_combination, setting, simulated

pytestmark = pytest.mark.system


@pytest.mark.parametrize("seed", range(6, 30))
def test_literal_simulator(seed):
    changes = seeded_combination(seed)
    assert_same_law(simulated(1500, **changes), literal_estimate(*setting(**changes), 0, 700))


@pytest.mark.parametrize(
    "changes",
    [
        {"activity": 0.1, "alpha": 2.5, "slots": 3, "R0": 5e6},
        {"willingness": 0.3, "duplex": "half", "policy": "lower_bound", "cache_size": 4, "slots": 10, "R0": 1e6},
    ],
    ids=label,
)
def test_literal_simulator_in_the_plane(changes):
    assert_same_law(simulated(1000, plane=True, **changes), literal_estimate(*setting(plane=True, **changes), 0, 300))


@pytest.mark.parametrize(
    ("drops", "changes"),
    [
        (200, {"side": 200, "activity": 0.01}),
        (200, {"side": 100, "activity": 0.3, "willingness": 0.2, "duplex": "half"}),
        (20, {"side": 150, "nakagami_m": 0.5, "shadowing": 8}),
        (200, {"side": 100, "positions": "thomas", "cluster_size": 200}),
        (30, {"side": 200, "positions": "thomas", "cluster_size": 150, "scheduler": "spaced", "activity": 0.1}),
        (5, {"plane": True, "side": 1, "rc": 20, "shadowing": 8}),
    ],
    ids=lambda value: label(value) if isinstance(value, dict) else "",
)
def test_the_standard_error_is_the_spread_over_seeds_and_there_is_no_bias(drops, changes):
    seeds = 300
    q, c, scenario = setting(n_files=100, slots=10, R0=2e6, **changes)
    tallies = [simulate(q, c, scenario, seed, 0, drops) for seed in range(seeds)]
    found, whole = [vars(estimate([tally])) for tally in tallies], vars(estimate(tallies))
    for prefix in ("", "hit_"):
        values, errors = (np.array([one[prefix + name] for one in found]) for name in ("probability", "standard_error"))
        spread = values.std(ddof=1)
        assert math.sqrt(np.mean(errors**2)) == pytest.approx(spread, rel=0.15)
        assert abs(values.mean() - whole[prefix + "probability"]) < 4 * spread / math.sqrt(seeds)
