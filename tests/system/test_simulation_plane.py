"""`world: plane` stands for an endless network: it gives that network's known answers, whatever its window."""

import math

import numpy as np
import pytest

from tests.simulation.nearest_helper import assert_coverage, coverage
from tests.simulation.settings import assert_agree, label, simulated

pytestmark = pytest.mark.system


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"rc": 200, "policy": "uniform"},
        {"alpha": 2.2, "slots": 40},
        {"density": 1e-4, "slots": 1000, "noise": 0},
        {"policy": "uniform", "beta": 3, "slots": 2500, "noise": 0},
        {"activity": 0.05, "alpha": 2.5, "slots": 4, "R0": 5e6},
        {"willingness": 0.1, "duplex": "half", "alpha": 2.5, "slots": 20, "R0": 1e6},
        {"nakagami_m": 3, "alpha": 2.2, "slots": 40},
        {"nakagami_m": math.inf, "activity": 0.1, "alpha": 2.5, "slots": 4, "R0": 2e6},
        {"shadowing": 12, "duplex": "half", "policy": "uniform", "cache_size": 8, "alpha": 3, "slots": 60},
    ],
    ids=label,
)
def test_the_plane_does_not_depend_on_the_side(changes):
    wide = simulated(100, seed=1, plane=True, side=160 / math.sqrt(changes.get("density", 0.01)), **changes)
    assert_agree(simulated(1000, plane=True, side=1, **changes), wide.probability, wide.standard_error)


def test_the_plane_does_not_depend_on_the_side_with_a_transmission_or_two():
    changes = {"plane": True, "policy": "uniform", "n_files": 10_000, "beta": 30, "slots": 4300, "noise": 0}
    wide = simulated(60, seed=1, side=3500, **changes)
    assert_agree(simulated(100, side=1, **changes), wide.probability, wide.standard_error)


@pytest.mark.parametrize(
    "changes",
    [
        {"alpha": 2.5, "nakagami_m": 2, "shadowing": 0, "threshold": 5, "slots": 20},
        {"alpha": 3, "nakagami_m": 1, "shadowing": 12, "threshold": 3, "slots": 8},
    ],
    ids=label,
)
def test_coverage_under_drawn_fading_where_far_interferers_matter(changes):
    assert_coverage(coverage(**changes), 40, **changes)


def test_coverage_without_fading():
    """The nearest is then the strongest, which beats a threshold of 1 with probability sin(πδ)/(πδ)."""
    assert_coverage(np.sinc(2 / 3.68), 120, nakagami_m=math.inf)
