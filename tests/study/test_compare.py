import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import d2dpipe
from d2dpipe.study.config.schema import SweepEntry
from d2dpipe.study.config_reader import read_config
from d2dpipe.study.datasets.csv_table import write_table
from d2dpipe.study.grid.demands import Demands
from tests.study.datasets.datasets import store

pytestmark = pytest.mark.filterwarnings("error")

SMALL = {"side": 70, "N_f": 20, "rc": 30, "slots": 4, "drops": 256}
GRID = {"policy": ["lower_bound", "popularity"], "R0": ["1 Mbps", "5 Mbps"], **SMALL}
TINY = {"policy": ["uniform", "popularity"], "N_f": 5, "side": 50, "drops": 70}
POPULARITY = {"policy": "popularity"}


@pytest.fixture(scope="module")
def ds():
    return d2dpipe.sweep(**GRID, seed=[0, 1], paired=True)


def simulated(dataset, baseline=POPULARITY, variable="p_offload_sim"):
    return d2dpipe.compare(dataset, baseline, variable)


def unpaired_error(dataset):
    return np.hypot(dataset.p_offload_sim_se, dataset.p_offload_sim_se.sel(policy="popularity", drop=True))


def others(values):
    return values.sel(policy="lower_bound")


def test_paired_only_adds_the_blocks(ds):
    plain = d2dpipe.sweep(**GRID, seed=[0, 1])
    assert "block" not in plain.dims
    xr.testing.assert_equal(ds.drop_dims("block"), plain)
    assert ds.p_hit_sim_blocks.dims == ("policy", "R0", "seed", "block")


def test_the_result_has_the_cells_of_the_variable_and_is_zero_at_the_baseline(ds):
    gains = simulated(ds)
    base = ds.p_offload_sim.sel(policy="popularity", drop=True)
    xr.testing.assert_allclose(gains.difference, ds.p_offload_sim - base)
    xr.testing.assert_allclose(gains.gain, 100 * (ds.p_offload_sim / base - 1))
    assert list(gains) == ["difference", "difference_se", "gain", "gain_se"]
    assert {values.dims for values in gains.values()} == {ds.p_offload_sim.dims}
    assert (gains.sel(POPULARITY).to_dataarray() == 0).all()
    assert (others(gains.gain_se) > 0).all()
    assert gains.gain.units == "%"


def test_a_parameter_that_changes_nothing_gains_nothing_with_no_error():
    gains = simulated(d2dpipe.sweep(**GRID, starts=[1, 2], paired=True), {"starts": 1})
    assert (gains.to_dataarray() == 0).all()


@pytest.mark.parametrize("variable", ["p_offload", "n_slots", "caching_probability"])
def test_an_analytic_variable_has_no_error(ds, variable):
    gains = d2dpipe.compare(ds.drop_dims("block"), POPULARITY, variable)
    assert gains.gain.dims == ds[variable].dims
    assert (gains.difference_se == 0).all()
    assert (gains.gain_se == 0).all()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "p_offload"),
        ({"activity": 0.5}, "p_offload_refined"),
        ({"noise": [-100, -90]}, "p_offload_refined"),
        ({"nakagami_m": [1, 2], "drops": 2}, "p_offload_sim"),
        ({"nakagami_m": [1, 2], "exclude": [{"nakagami_m": 2}]}, "p_offload"),
    ],
)
def test_the_default_variable_is_that_of_a_figure(changes, expected):
    dataset = d2dpipe.sweep(**(GRID | {"drops": 0} | changes), paired=True)
    assert d2dpipe.compare(dataset, POPULARITY).attrs["variable"] == expected


def steep(q, parameters, gamma=2.0):
    return q**gamma / (q**gamma).sum()


def test_a_baseline_is_written_as_in_a_sweep():
    grid = {"policy": [steep, "uniform"], "slots": ["optimal", 2], "R0": [1e6, 2e6], "beta": np.arange(0.6, 0.9, 0.1)}
    dataset = d2dpipe.sweep(**grid, noise=["off", -100], N_f=5)
    written = {"policy": steep, "slots": 2, "R0": "2 Mbps", "beta": 0.8, "noise": "off"}
    expected = dataset.p_offload - dataset.p_offload[0, 1, 1, 2, 0].item()
    xr.testing.assert_equal(d2dpipe.compare(dataset, written, "p_offload").difference, expected)
    xr.testing.assert_equal(d2dpipe.compare(dataset, steep), d2dpipe.compare(dataset, {"policy": ["steep"]}))
    xr.testing.assert_equal(d2dpipe.compare(dataset, {"R0": dataset.R0[1]}), d2dpipe.compare(dataset, {"R0": 2e6}))


def test_a_baseline_names_a_case_a_parameter_of_the_cases_or_an_own_argument():
    schemes = {"mine": {"policy": steep, "slots": 2}, "plain": {"policy": "uniform", "slots": 1}}
    schemes["timed"] = {"policy": "uniform", "slots": 2}
    dataset = d2dpipe.sweep(scheme=schemes, gamma=[1, 1.5], side=50, N_f=5, drops=64, paired=True)
    by_label = simulated(dataset, {"scheme": "plain"})
    assert (by_label.gain.sel(scheme="plain") == 0).all()
    assert by_label.policy.dims == ("scheme",)
    xr.testing.assert_identical(simulated(dataset, {"policy": "uniform", "slots": 1}), by_label)
    xr.testing.assert_identical(simulated(dataset, "plain"), by_label)
    xr.testing.assert_identical(simulated(dataset, steep), simulated(dataset, "mine"))
    errors = simulated(dataset, {"gamma": 1}).difference_se.sel(gamma=1.5)
    assert errors.sel(scheme="mine") > 0
    assert errors.sel(scheme="plain") == 0
    with pytest.raises(ValueError, match="2 positions along scheme have this policy"):
        simulated(dataset, {"policy": "uniform"})


@pytest.mark.parametrize(
    ("baseline", "variable", "message"),
    [
        ({}, None, "baseline: must be a mapping"),
        ({"polcy": "popularity"}, None, "baseline.polcy: .*did you mean 'policy'"),
        ({"policy": "uniform"}, None, "baseline.policy: uniform is not in the dataset.*lower_bound, popularity"),
        ({"R0": "1 km"}, None, "baseline.R0: "),
        ({"R0": [1e6, 5e6]}, None, "baseline.R0: must be one value"),
        ({"rc": 30}, None, "all cells have the same rc"),
        (POPULARITY, "p_ofload_sim", "variable: .*did you mean 'p_offload_sim'"),
        (POPULARITY, ["p_offload"], "variable: must be one name"),
        (POPULARITY, "p_offload_sim_blocks", "lies along 'block'"),
        (POPULARITY, "p_offload_bound", "no cell has a number for p_offload_bound"),
    ],
)
def test_bad_arguments_are_refused(ds, baseline, variable, message):
    with pytest.raises(ValueError, match=message):
        d2dpipe.compare(ds, baseline, variable)


def test_one_variable_is_no_dataset(ds):
    with pytest.raises(TypeError, match="whole dataset"):
        d2dpipe.compare(ds.p_offload, POPULARITY)


def test_a_selection_gives_the_same_numbers(ds):
    picked = {"R0": 5e6, "seed": [1]}
    xr.testing.assert_allclose(simulated(ds.sel(picked).transpose()).transpose(), simulated(ds).sel(picked))


def test_a_join_along_a_new_dimension_is_paired(ds):
    runs = [ds.sel(policy=policy, drop=True) for policy in ds.policy.values]
    joined = xr.concat(runs, "run")
    expected = simulated(ds).gain_se.values
    np.testing.assert_allclose(simulated(joined, {"run": 1}).gain_se, expected)
    np.testing.assert_allclose(simulated(joined.assign_coords(run=["new", "old"]), {"run": "old"}).gain_se, expected)


@pytest.mark.parametrize(
    "without_blocks", [lambda ds: ds.drop_dims("block"), lambda ds: ds.sel(block=3), lambda ds: ds.mean("block")]
)
def test_without_blocks_the_errors_are_unpaired_and_a_warning_names_the_key(ds, without_blocks):
    with pytest.warns(UserWarning, match="paired: true") as caught:
        gains = simulated(without_blocks(ds))
    assert caught[0].filename == __file__
    np.testing.assert_allclose(others(gains.difference_se), others(unpaired_error(ds)))
    assert (gains.difference_se.sel(POPULARITY) == 0).all()


def test_a_join_with_an_unpaired_dataset_pairs_the_cells_that_it_can(ds):
    joined = xr.concat([ds.sel(seed=[0]), ds.sel(seed=[1]).drop_dims("block")], "seed")
    with pytest.warns(UserWarning, match="in 2 of the comparisons.*paired: true"):
        errors = others(simulated(joined).difference_se)
    np.testing.assert_allclose(errors.sel(seed=0), others(simulated(ds).difference_se).sel(seed=0))
    np.testing.assert_allclose(errors.sel(seed=1), others(unpaired_error(ds)).sel(seed=1))


def test_missing_cells_are_nan_and_no_reason_to_warn():
    dataset = d2dpipe.sweep(**(GRID | {"drops": [0, 1, 8]}), exclude=[{**POPULARITY, "R0": 5e6}], paired=True)
    gains = others(simulated(dataset))
    assert gains.difference.notnull().values.tolist() == [[False, True, True], [False] * 3]
    assert gains.gain_se.notnull().values.tolist() == [[False, False, True], [False] * 3]


def test_a_scaled_dataset_has_scaled_errors(ds):
    xr.testing.assert_allclose(simulated(100 * ds).difference_se, 100 * simulated(ds).difference_se)
    xr.testing.assert_allclose(simulated(100 * ds).gain_se, simulated(ds).gain_se)
    xr.testing.assert_allclose(simulated(ds.astype("float32")).gain_se, simulated(ds).gain_se, rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda ds: ds.assign(p_offload_sim=100 * ds.p_offload_sim), "no longer the mean"),
        (lambda ds: ds.max("seed"), "no longer the mean"),
        (lambda ds: ds**2, "no longer the mean"),
        (lambda ds: ds.sel(block=slice(0, 9)).reindex(block=ds.block), "no longer the mean"),
        (lambda ds: ds.sel(block=slice(0, 9)), "has 10 blocks"),
        (lambda ds: xr.concat([ds, ds], "block", data_vars="minimal"), "has 128 blocks"),
    ],
)
def test_blocks_that_would_give_a_wrong_error_are_refused(ds, change, message):
    with pytest.raises(ValueError, match=message):
        simulated(change(ds))


@pytest.mark.parametrize("variable", ["per_cent", "transmitter_density_sim"])
def test_an_error_that_is_not_known_is_nan_and_not_zero(ds, variable):
    with pytest.warns(UserWarning, match=f"no {variable}_se"):
        gains = others(simulated(ds.assign(per_cent=100 * ds.p_offload_sim), variable=variable))
    assert gains.difference.notnull().all()
    assert gains.difference_se.isnull().all()


def test_outcomes_that_were_never_seen_leave_an_error():
    dataset = d2dpipe.sweep(policy="most_popular", N_f=2, beta=20, side=30, drops=64, seed=[0, 1], paired=True)
    assert (dataset.p_offload_sim == 1).all()
    error = simulated(dataset, {"seed": 0}).difference_se.sel(seed=1)
    assert error == pytest.approx(np.hypot(*dataset.p_offload_sim_se.values))


def test_there_is_no_gain_over_zero(ds):
    zeroed = ds.assign(p_self=ds.p_self.where(ds.policy != "popularity", 0))
    gains = d2dpipe.compare(zeroed, POPULARITY, "p_self")
    assert others(gains.gain).isnull().all()
    assert (gains.gain.sel(POPULARITY) == 0).all()


def test_cells_that_stopped_at_unequal_drops_are_paired():
    dataset = d2dpipe.sweep(**(SMALL | {"drops": 10_000}), precision=[0.003, 0.002], paired=True)
    coarse, fine = dataset.p_offload_sim_se.values
    assert dataset.n_drops[0] < dataset.n_drops[1]
    # The fine run holds all the drops of the coarse one, so their covariance is its variance.
    error = simulated(dataset, {"precision": 0.002}).difference_se[0]
    assert error == pytest.approx(np.sqrt(coarse**2 - fine**2), rel=0.3)


def layout(folder, overrides=(), **keys):
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump({"sweeps": {"small": {"grid": TINY, **keys}}}))
    return read_config([path], dict(overrides), Demands()).sweeps["small"].layout


def test_paired_is_set_beside_the_grid_or_by_an_override(tmp_path):
    assert not layout(tmp_path).paired
    assert layout(tmp_path, paired=True).paired
    assert layout(tmp_path, {"paired": "true"}).paired
    assert not layout(tmp_path, {"paired": False}, paired=True).paired
    assert json.loads(layout(tmp_path, paired=True).attributes["config"])["paired"] is True


@pytest.mark.parametrize(
    ("figure", "expected"),
    [({"baseline": "uniform"}, True), ({"x": "R0"}, False), ({"kind": "heatmap", "baseline": "uniform"}, False)],
)
def test_lines_over_a_baseline_need_blocks(figure, expected):
    assert SweepEntry.model_validate({"figures": {"gain": figure}}).needs_blocks is expected


def test_paired_is_true_or_false_and_no_axis(tmp_path):
    with pytest.raises(ValueError, match="paired: must be true or false"):
        d2dpipe.sweep(paired=[True, False])
    with pytest.raises(ValueError, match="paired: must be true or false"):
        layout(tmp_path, paired="seed")
    with pytest.raises(ValueError, match="goes beside 'grid'"):
        layout(tmp_path, grid={"paired": True})


def test_the_blocks_are_stored_in_netcdf_and_not_in_the_table(tmp_path):
    ds = d2dpipe.sweep(**TINY, paired=np.True_)
    loaded = d2dpipe.load(store(ds, tmp_path / "small.nc"))
    gains = d2dpipe.compare(loaded, "uniform", "p_offload_sim")
    xr.testing.assert_identical(gains, d2dpipe.compare(ds, "uniform", "p_offload_sim"))
    gains.to_netcdf(tmp_path / "gains.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "gains.nc"), gains)
    write_table(tmp_path / "small.csv", ds)
    table = pd.read_csv(tmp_path / "small.csv")
    assert len(table) == 2
    assert not [name for name in table if "block" in name]
