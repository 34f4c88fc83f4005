"""The pieces of the search by simulation, on functions whose best point is known."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from d2dpipe.design.interfaces import Design
from d2dpipe.design.response_surface import Knob, climb
from d2dpipe.design.simulated_search import shaped_caching
from d2dpipe.design.trials import winner
from d2dpipe.model.popularity import zipf
from tests.design.cases import assert_is_caching, settings


@given(settings(), st.floats(0, 1), st.floats(-0.5, 3), st.floats(0, 1))
def test_every_member_of_the_family_is_a_caching_of_its_files(setting, reach, exponent, even_share):
    q, net = setting
    most_extra = np.count_nonzero(q) - net.cache_size
    assume(most_extra >= 1)
    n_cached = net.cache_size + max(1, round(reach * most_extra))
    c = shaped_caching(q, net.cache_size, n_cached, exponent, even_share)
    assert_is_caching(c, q, net)
    assert not c[n_cached:].any()
    assert (np.diff(c) <= 1e-12).all()


def test_the_family_has_powers_with_a_floor_logarithms_and_even_cachings():
    q = zipf(100, 0.8)
    for exponent, weights in [(0.5, np.sqrt(q) - np.sqrt(q[39])), (0, np.log(q / q[39]))]:
        expected = np.maximum(weights, 0) / np.maximum(weights, 0).sum()
        np.testing.assert_allclose(shaped_caching(q, 1, 40, exponent, 0), expected, atol=1e-6)
    np.testing.assert_allclose(shaped_caching(q, 1, 100, 1, 100 * q[-1]), q)
    np.testing.assert_allclose(shaped_caching(zipf(100, 0), 2, 40, 0.5, 0), [0.05] * 40 + [0] * 60)


def test_a_large_cache_holds_its_first_files_for_certain():
    c = shaped_caching(np.array([0.7, 0.15, 0.1, 0.05]), 2, 4, 1, 0.2)
    np.testing.assert_allclose(c, [1, 0.5, 1 / 3, 1 / 6])


KNOBS = [Knob(1, 1000, 0.7, counts=True), Knob(1, 1000, 0.7, counts=True), Knob(0, 1, 0.25), Knob(0, 1, 0.25)]


def hill(points):
    """A ridge with its top, 0, at (150, 2, 0.6, 0). The last coordinate would go lower if it could."""
    large, small, inner, outer = np.log(points[..., 0] / 150), np.log(points[..., 1] / 2), *points.T[2:]
    return -0.02 * (np.cosh(large) - 1 + small**2 + (large + 3 * (inner - 0.6)) ** 2 + outer)


def test_the_climb_ends_nearer_the_top_than_one_measurement_can_tell():
    rng, efforts, noise = np.random.default_rng(0), (1, 1, 2, 3, 4), 0.002

    def measure(points, effort):
        assert (points[:, :2] == points[:, :2].round()).all()
        assert (points >= [knob.lowest for knob in KNOBS]).all()
        return hill(points) + rng.normal() + rng.normal(0, noise / math.sqrt(effort), len(points))

    losses = [-hill(climb(measure, KNOBS, [40, 5, 0.25, 0.25], efforts)) for _ in range(10)]
    assert np.mean(losses) < noise / math.sqrt(efforts[-1]) / 2


def test_the_climb_copes_with_points_that_it_cannot_measure_and_a_knob_with_one_value():
    def measure(points, effort):
        return np.where(points[:, 1] > 5, -np.inf, hill(points))

    knobs = [Knob(150, 150, 0.7, counts=True), *KNOBS[1:]]
    assert hill(climb(measure, knobs, [150, 4, 0.25, 0.25], (1,) * 5)) > -1e-4
    assert climb(measure, knobs, [150, 900, 0.25, 0.25], (1,) * 5).tolist() == [150, 900, 0.25, 0.25]


@pytest.mark.parametrize(
    ("values", "best"),
    [([0, 0], 0), ([0, -0.2, -0.2], 0), ([0, 3, 5], 2), ([0, -np.inf, 3], 2), ([-np.inf, 0, 3], 2), ([-np.inf] * 2, 0)],
)
def test_the_first_design_wins_the_final_unless_another_is_clearly_better(values, best):
    rng = np.random.default_rng(0)
    designs = [Design(np.ones(1), index) for index in range(len(values))]

    def heat(running):
        return np.array([values[design.n_slots] for design in running]) + rng.normal(size=len(running))

    assert np.mean([winner(designs, heat, 10) is designs[best] for _ in range(200)]) > 0.9
