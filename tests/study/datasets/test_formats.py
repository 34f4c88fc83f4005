"""Datasets of every format open, and can be joined and saved."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.variables import DECIDING, holds
from d2dpipe.study.datasets.formats import FORMAT_VERSION
from tests.study.datasets.datasets import FORMAT_1, store

# xarray warns when it lengthens the dimension of the characters, which is just what these tests ask of it.
pytestmark = pytest.mark.filterwarnings("ignore:String dimension")


def test_format_1_opens_whole():
    ds = d2dpipe.load(FORMAT_1)
    with xr.open_dataset(FORMAT_1) as stored:
        for name, variable in stored.variables.items():
            xr.testing.assert_identical(ds.variables[name], variable)
        assert ds.attrs == stored.attrs | {"format_version": FORMAT_VERSION, "known_parameters": " ".join(PARAMETERS)}
    assert dict(ds.sizes) == {"policy": 2, "slots": 2, "rc": 2, "demand": 2, "file": 4}
    assert len(ds.data_vars) == 14
    assert (ds.seed.item(), ds.noise.item(), ds.rc.values.tolist()) == (2**63 - 1, -np.inf, [30, np.inf])
    assert ds["item"].values.tolist() == [[""] * 4, ["café", "007", "NA", ""]]
    cell = ds.sel(policy="popularity", slots="1", rc=30, demand="synthetic.csv")
    np.testing.assert_allclose(cell.caching_probability, [0.6, 0.3, 0.1, np.nan])
    assert float(cell.p_self) == pytest.approx(0.46)
    assert cell.p_offload_sim.notnull()
    assert ds.p_offload.sel(policy="optimal", slots="1").isnull().all()


def test_format_1_gets_the_parameters_that_the_same_sweep_has_now():
    old, new = d2dpipe.load(FORMAT_1), d2dpipe.sweep(policy="uniform", N_f=4)
    added = old.coords.keys() - xr.load_dataset(FORMAT_1).coords.keys()
    assert old.coords.keys() == new.coords.keys() | {"item"}
    for name in added:
        xr.testing.assert_identical(old.variables[name], new.variables[name])
        assert old[name].dtype == new[name].dtype
    # These must stay the model of format 1, even if a default changes.
    former = {"objective": "paper", "activity": 1, "willingness": 1, "duplex": "full", "nakagami_m": 1, "shadowing": 0}
    former |= {"positions": "poisson", "scheduler": "random"}
    assert {name: old[name].item() for name in former} == former
    assert holds("p_offload", {name: old[name].values.flat[0] for name in DECIDING})


@pytest.mark.parametrize("step", [1, -1], ids=["old first", "new first"])
def test_format_1_is_joined_with_a_new_dataset_saved_and_drawn(step, tmp_path):
    old = d2dpipe.load(FORMAT_1).sel(demand="zipf", rc=30, slots="optimal").drop_vars("item")
    new = d2dpipe.sweep(policy=["interior_point"], starts=1, N_f=4, rc=30, side=80, drops=20, activity=0.5)
    xr.concat([old, new][::step], "policy", coords="different", compat="equals").to_netcdf(tmp_path / "joined.nc")
    joined = d2dpipe.load(tmp_path / "joined.nc").sel(policy=["optimal", "popularity", "interior_point"])
    assert joined.activity.values.tolist() == [1, 1, 0.5]
    np.testing.assert_array_equal(joined.p_offload_sim, [*old.p_offload_sim, *new.p_offload_sim])
    np.testing.assert_array_equal(joined.p_hit_sim, [np.nan, np.nan, *new.p_hit_sim])
    assert d2dpipe.plot(joined, x="policy", y="p_offload_refined").axes[0].has_data()


def test_a_parameter_that_a_user_dropped_is_not_given_its_default(tmp_path):
    d2dpipe.load(FORMAT_1).drop_vars("activity").to_netcdf(tmp_path / "a.nc")
    assert "activity" not in d2dpipe.load(tmp_path / "a.nc").variables


def test_load_refuses_what_it_cannot_vouch_for(tmp_path):
    path = tmp_path / "x.nc"
    xr.load_dataset(FORMAT_1).assign_attrs(format_version=FORMAT_VERSION + 1).to_netcdf(path)
    with pytest.raises(ValueError, match=f"format version {FORMAT_VERSION + 1}.*upgrade"):
        d2dpipe.load(path)
    xr.Dataset({"a": 1}).to_netcdf(path)
    with pytest.raises(ValueError, match="no d2dpipe dataset"):
        d2dpipe.load(path)
    path.write_bytes(FORMAT_1.read_bytes()[:5000])
    with pytest.raises(ValueError, match="damaged"):
        d2dpipe.load(path)


def test_xarray_sees_the_same_in_both_formats_and_nothing_is_a_string(tmp_path):
    old = xr.load_dataset(FORMAT_1)
    path = store(old, tmp_path / "new.nc")
    xr.testing.assert_identical(xr.load_dataset(path), old)
    with netCDF4.Dataset(path) as file:
        assert [name for name, variable in file.variables.items() if variable.dtype is str] == []


def test_a_loaded_dataset_is_the_one_that_was_stored(tmp_path):
    computed = d2dpipe.sweep(policy=["uniform", "popularity"], slots=["optimal", 1], N_f=3)
    loaded = d2dpipe.load(store(computed, tmp_path / "a.nc"))
    xr.testing.assert_identical(loaded, computed)
    assert dict(loaded.coords.dtypes) == dict(computed.coords.dtypes)


def saved_by_xarray(dataset, path):
    dataset.to_netcdf(path)
    return path


WAYS = {
    "sweep": lambda dataset, path: dataset,
    "load": lambda dataset, path: d2dpipe.load(store(dataset, path)),
    "open_dataset": lambda dataset, path: xr.open_dataset(store(dataset, path)),
    "loaded, saved and opened": lambda dataset, path: xr.open_dataset(
        saved_by_xarray(d2dpipe.load(store(dataset, path)), path)
    ),
}


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
@pytest.mark.parametrize("as_axis", [True, False])
def test_longer_names_survive_a_join_and_a_save(way, as_axis, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    policies, tables = ["uniform", "interior_point"], ["a.csv", "größer.csv"]
    items = [["x", "y", ""], ["a longer café", "007", "NA"]]
    parts = []
    for policy, table, names in zip(policies, tables, items, strict=True):
        rows = [f"{name},{30 - rank}\n" for rank, name in enumerate(names) if name]
        (tmp_path / table).write_text("".join(["name,views\n", *rows]), encoding="utf-8")
        computed = d2dpipe.sweep(policy=[policy] if as_axis else policy, demand=table, starts=1)
        parts.append(way(computed, tmp_path / f"{policy}.nc"))
    xr.concat(parts, "policy", coords="different", compat="equals", join="outer").to_netcdf("joined.nc")
    for joined in (xr.load_dataset("joined.nc"), d2dpipe.load("joined.nc")):
        assert joined.policy.values.tolist() == policies
        assert joined.demand.values.tolist() == tables
        assert joined["item"].values.tolist() == items


def test_an_excluded_cell_stays_nan_through_a_join_and_a_save(tmp_path):
    whole = d2dpipe.sweep(policy="uniform", N_f=3, R0=[1e5])
    holed = d2dpipe.sweep(policy="uniform", N_f=3, R0=[2e5, 3e5], exclude=[{"R0": 3e5}])
    parts = [d2dpipe.load(store(part, tmp_path / "part.nc")) for part in (whole, holed)]
    xr.concat(parts, "R0").to_netcdf(tmp_path / "joined.nc")
    np.testing.assert_array_equal(d2dpipe.load(tmp_path / "joined.nc").n_files, [3, 3, np.nan])
