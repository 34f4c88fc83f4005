import numpy as np
import pytest
from scipy.linalg import null_space

from d2dpipe.design.barrier_method import newton_step
from d2dpipe.design.derivatives import PaperGroups
from d2dpipe.model.offloading import offloading_probability
from tests.design.cases import ordinary_setting


def expansion_at_a_random_point(seed):
    q, setting = ordinary_setting(seed, 3, 8)
    groups, c = PaperGroups(q, np.ones(len(q)), setting), np.random.default_rng(seed).uniform(0.05, 0.9, len(q))
    at = groups.expand(c)
    mixed = np.outer(at.coupling, at.share_slope)
    hessian = np.diag(at.curvature) + mixed + mixed.T + at.share_curvature * np.outer(at.share_slope, at.share_slope)
    return groups, c, at, hessian


@pytest.mark.parametrize("seed", range(10))
def test_the_expansion_is_that_of_the_model(seed):
    groups, c, at, hessian = expansion_at_a_random_point(seed)

    def value(c):
        return offloading_probability(groups.q, c, groups.network)

    def differences(function):
        return [(function(c + shift) - function(c - shift)) / 2e-6 for shift in 1e-6 * np.eye(len(c))]

    assert at.value == pytest.approx(value(c), abs=1e-14)
    np.testing.assert_allclose(at.gradient, differences(value), atol=1e-8)
    np.testing.assert_allclose(hessian, differences(lambda c: groups.expand(c).gradient), atol=1e-7)


def test_a_group_counts_as_its_files():
    _, setting = ordinary_setting(0, 3, 8)
    q, c, counts = np.array([0.2, 0.1]), np.array([0.3, 0.1]), np.array([2, 6])
    grouped = PaperGroups(q, counts.astype(float), setting).expand(c)
    single = PaperGroups(q.repeat(counts), np.ones(8), setting).expand(c.repeat(counts))
    assert grouped.value == pytest.approx(single.value, rel=1e-14)
    np.testing.assert_allclose(grouped.gradient.repeat(counts), single.gradient, rtol=1e-13)


@pytest.mark.parametrize("seed", range(60))
def test_the_step_ascends_and_is_newtons_where_the_problem_is_concave(seed):
    groups, c, at, hessian = expansion_at_a_random_point(seed)
    barrier = np.full(len(c), 1e-4)
    step = newton_step(groups, at, at.gradient, barrier)
    assert abs(step.direction.sum()) <= 1e-12 * np.abs(step.direction).max()
    assert step.slope == pytest.approx(at.gradient @ step.direction)
    assert step.slope > 0
    basis = null_space(np.ones((1, len(c))))
    reduced = basis.T @ (np.diag(barrier) - hessian) @ basis
    if np.linalg.eigvalsh(reduced).min() > 0 and np.count_nonzero(at.curvature > barrier) <= 1:
        np.testing.assert_allclose(step.direction, basis @ np.linalg.solve(reduced, basis.T @ at.gradient), rtol=1e-7)
