"""Users who are not the network that `density` and `side` describe."""

import numpy as np
import pytest

import d2dpipe
from d2dpipe.cell.parameters import PART_KINDS
from d2dpipe.study.position_warnings import IGNORE_DENSITY
from tests.common import ROOT
from tests.study.caught_warnings import sweep_with_warnings, warnings_of

TOWN, IN_DEGREES = (
    np.loadtxt(ROOT / f"tests/inputs/positions/town_{unit}.csv", delimiter=",", skiprows=1)
    for unit in ("metres", "degrees")
)
STREET = TOWN * [1, 0.02]
TWO_TOWNS = np.vstack([TOWN[:200] / 5, 800 + TOWN[200:] / 5])
QUICK = {"drops": 2, "N_f": 20, "noise": "off"}


def town(rng, parameters):
    return TOWN


def degrees(rng, parameters):
    return IN_DEGREES


def test_the_town_at_the_default_density_gives_the_wrong_ranking_and_a_warning():
    ds, (warning,) = sweep_with_warnings(positions=town, side=1000, policy=["optimal", "popularity"], drops=300)
    assert ds.p_offload_sim.values == pytest.approx([0.178, 0.212], abs=0.005)
    assert all(part in warning for part in ("10,000 users", "town gave 400", "Set density: 0.0004"))


def test_the_town_in_degrees_gives_wrong_numbers_and_a_warning():
    ds, (warning,) = sweep_with_warnings(
        positions=degrees, side=1000, density=4e-4, policy=["optimal", "popularity"], drops=300
    )
    assert ds.p_offload_sim.values == pytest.approx([0.422, 0.551], abs=0.005)
    assert all(part in warning for part in ("positions degrees", "side is 1000 m", "degrees or kilometres"))


def square_root(q, parameters):
    return q**0.5 / (q**0.5).sum()


def by_neighbours(q, parameters):
    return q if parameters["density"] > 0.001 else square_root(q, parameters)


@pytest.mark.parametrize(
    ("design", "n_warnings"),
    [
        ({"policy": "max_hit", "rc": [50, 100]}, 1),
        ({"policy": by_neighbours}, 1),
        ({"policy": "max_hit", "density": 0.0005}, 0),
        ({"policy": square_root}, 0),
        ({"policy": "popularity"}, 0),
    ],
)
def test_the_number_of_users_matters_only_to_a_design_from_the_density(design, n_warnings):
    assert len(warnings_of(positions=town, side=1000, **QUICK, **design)) == n_warnings


@pytest.mark.parametrize("policy", PART_KINDS["policy"].built_in)
def test_the_list_of_policies_that_ignore_the_density_is_true(policy):
    sparse, dense = d2dpipe.sweep(policy=policy, density=[1e-4, 1e-3], N_f=20, starts=1).caching_probability.values
    assert np.array_equal(sparse, dense) == (policy in IGNORE_DENSITY)


@pytest.mark.parametrize("points", [STREET, TWO_TOWNS], ids=["a street", "two towns"])
def test_points_that_fill_little_of_the_square_point_to_the_search_by_simulation(points):
    (warning,) = warnings_of(positions=points, policy="max_hit", rc=[50, 100], **QUICK)
    assert all(part in warning for part in ("fill only about", "density", "objective: simulation"))
    assert warnings_of(positions=points, policy="max_hit", density=0.004, **QUICK) == []


def test_a_given_density_that_is_not_that_of_the_data():
    (warning,) = warnings_of(positions=TOWN, policy="max_hit", density=0.01, **QUICK)
    assert "Leave density out" in warning
    assert warnings_of(positions=TOWN, policy="max_hit", density=[1e-4, 4e-4, 0.01], **QUICK) == []


def test_a_model_beside_the_data_keeps_the_default_density():
    (warning,) = warnings_of(positions=[TOWN, "poisson"], policy="popularity", **QUICK)
    assert "density differs along positions" in warning
    assert warnings_of(positions=[TOWN, "poisson"], policy="popularity", side=1000, density=4e-4, **QUICK) == []
