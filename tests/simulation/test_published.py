"""The simulation against results from outside this project."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import cKDTree

from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.positions.thomas import Thomas
from tests.simulation.nearest_helper import assert_coverage, coverage
from tests.simulation.settings import run_chain, setting


@pytest.mark.parametrize(("alpha", "published"), [(4, 0.56010), (3.68, 0.51308)])
def test_the_coverage_of_andrews_baccelli_and_ganti(alpha, published):
    assert coverage(alpha, 1, 0) == pytest.approx(published, abs=5e-6)
    assert_coverage(published, 400, alpha=alpha)


def test_the_same_coverage_under_drawn_fading():
    assert_coverage(coverage(3.68, 2, 7), 50, alpha=3.68, nakagami_m=2, shadowing=7)


@pytest.mark.parametrize(("positions", "published"), [(Thomas(5, 10), 0.6882), (Poisson(), 0.2696)], ids=repr)
def test_the_nearest_neighbour_law_of_afshang_saha_and_dhillon(positions, published):
    """The chance of a neighbour within 10 m, among 1000 users per km². Users next to the edge are not asked."""
    side, counts = 2000, []
    given = setting(positions=positions, density=1e-3, side=side)
    for number in range(60):
        xy = run_chain(*given, number).user_xy
        inner = xy[(np.abs(xy - side / 2) < side / 2 - 10).all(axis=1)]
        counts.append((np.count_nonzero(cKDTree(xy).query(inner, k=2)[0][:, 1] <= 10), len(inner)))
    near, asked = np.transpose(counts)
    assert abs(near.sum() / asked.sum() - published) < 4 * stats.sem(near - published * asked) / asked.mean() < 0.008
