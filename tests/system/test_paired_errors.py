"""Over 200 seeds, the errors that `d2dpipe.compare` states are the spread of its differences and gains."""

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.simulation.statistics import estimator

pytestmark = pytest.mark.system

SEEDS = range(200)
SMALL = {"side": 60, "N_f": 20, "rc": 30, "slots": 4, "R0": "5 Mbps", "policy": "popularity", "drops": 400}


def paired_sweep(**changes):
    return d2dpipe.sweep(**(SMALL | {"seed": SEEDS} | changes), paired=True)


def assert_calibrated(dataset, dimension, variable="p_offload_sim"):
    """Compare the second value along a dimension with the first. Returns the stated error of the difference."""
    gains = d2dpipe.compare(dataset, {dimension: dataset[dimension][0]}, variable).isel({dimension: 1})
    stated = np.sqrt((gains**2).mean("seed"))
    spread = gains.std("seed", ddof=1)
    assert float(spread.difference) == pytest.approx(float(stated.difference_se), rel=0.15)
    assert float(spread.gain) == pytest.approx(float(stated.gain_se), rel=0.15)
    return float(stated.difference_se)


@pytest.fixture(params=["with controls", "without controls"])
def controls(request, monkeypatch):
    if request.param == "without controls":
        monkeypatch.setattr(estimator, "_trusted_controls", lambda sums: [])


@pytest.mark.usefixtures("controls")
@pytest.mark.parametrize(
    ("dimension", "values"),
    [("policy", ["popularity", "lower_bound"]), ("drops", [400, 150]), ("density", [0.01, 0.006])],
)
def test_cells_that_share_all_or_some_of_their_drops(dimension, values):
    dataset = paired_sweep(**{dimension: values})
    assert_calibrated(dataset, dimension)
    assert_calibrated(dataset, dimension, "p_hit_sim")


@pytest.mark.usefixtures("controls")
def test_close_cells_have_a_far_smaller_error_than_unpaired():
    dataset = paired_sweep(R0=["5 Mbps", "5.5 Mbps"])
    assert assert_calibrated(dataset, "R0") < 0.2 * dataset.p_offload_sim_se.mean()


@pytest.mark.usefixtures("controls")
def test_cells_that_share_no_drops():
    first = paired_sweep()
    second = paired_sweep(seed=range(200, 400)).assign_coords(seed=first.seed)
    assert_calibrated(xr.concat([first, second], "run"), "run")


def test_fewer_drops_than_blocks():
    assert_calibrated(paired_sweep(policy=["popularity", "uniform"], drops=12), "policy")


def test_a_mean_over_seeds_has_the_error_of_that_mean():
    dataset = paired_sweep(policy=["popularity", "lower_bound"], drops=64, seed=range(800))
    assert_calibrated(dataset.coarsen(seed=4).mean(), "policy")
