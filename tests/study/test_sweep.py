import io
import math
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.simulation import size
from d2dpipe.support import parallel, progress


def test_lists_are_dimensions_in_order_and_the_rest_are_scalars():
    ds = d2dpipe.sweep(policy=["uniform", "popularity"], rc=50, R0=["1 Mbps", "200 kbps"], N_f=[5])
    assert ds.p_offload.dims == ("policy", "R0", "N_f")
    assert ds.R0.values.tolist() == [1e6, 2e5]
    assert (ds.rc.item(), ds.slots.item(), ds.demand.item()) == (50, "optimal", "zipf")
    assert (
        ds.p_offload.sel(policy="popularity", R0=2e5, N_f=5)
        == d2dpipe.sweep(policy="popularity", rc=50, N_f=5).p_offload
    )
    assert ds.p_offload_sim.isnull().all()
    assert all({"long_name", "units"} <= variable.attrs.keys() for variable in ds.variables.values())


def test_numpy_and_pandas_values():
    plain = d2dpipe.sweep(beta=[0.1, 0.7], N_f=[10, 20], rc=30, seed=3, policy="uniform")
    typed = d2dpipe.sweep(
        beta=np.array([0.1, 0.7], np.float32),
        N_f=pd.Series([10.0, 20.0]),
        rc=np.array(30),
        seed=np.int8(3),
        policy=np.str_("uniform"),
    )
    xr.testing.assert_identical(plain, typed)


def test_slots_is_text_only_when_it_must_be():
    assert d2dpipe.sweep(slots=[1, "2"], policy="uniform").slots.values.tolist() == [1, 2]
    assert d2dpipe.sweep(slots=["optimal", 1], policy="uniform").slots.values.tolist() == ["optimal", "1"]


def test_exclude_finds_a_value_that_arange_made():
    ds = d2dpipe.sweep(beta=np.arange(0.4, 0.9, 0.2), policy="uniform", N_f=3, exclude=[{"beta": 0.8}])
    assert ds.beta.values[2] != 0.8
    assert ds.p_self.isnull().values.tolist() == [False, False, True]


def test_excluded_cells_and_short_catalogues_read_as_nan():
    ds = d2dpipe.sweep(N_f=[2, 4], beta=[0, 1], policy="uniform", exclude=[{"N_f": 4, "beta": 1}])
    assert ds.p_offload.isnull().values.tolist() == [[False, False], [False, True]]
    np.testing.assert_array_equal(ds.caching_probability.sel(N_f=2, beta=0), [0.5, 0.5, np.nan, np.nan])


def test_measured_demand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "synthetic.csv").write_text("name,n\nNA,10\n007,30\nc,0\nd,20\nNA,30\n")
    ds = d2dpipe.sweep(demand="synthetic.csv", policy=["popularity", "optimal"])
    assert "N_f" not in ds.coords
    assert ds["item"].values.tolist() == ["NA", "007", "d"]
    assert ds.request_probability.sel(policy="optimal").values == pytest.approx([4 / 9, 3 / 9, 2 / 9])
    mixed = d2dpipe.sweep(demand=[tmp_path / "synthetic.csv", "zipf"], N_f=[2, 5], policy="popularity")
    assert mixed.n_files.values.tolist() == [[2, 3], [2, 5]]
    assert mixed.request_probability.isel(demand=0, N_f=0).values[:2] == pytest.approx([4 / 7, 3 / 7])
    assert mixed["item"].values.tolist() == [["NA", "007", "d", "", ""], [""] * 5]
    assert [path.name for path in tmp_path.iterdir()] == ["synthetic.csv"]


def test_one_table_by_two_columns(tmp_path):
    (tmp_path / "t.csv").write_text("name,day,night\na,3,1\nb,1,4\n")
    ds = d2dpipe.sweep(demand=[{"file": tmp_path / "t.csv", "count": column} for column in ("day", "night")])
    assert len(set(ds.demand.values)) == 2
    assert ds["item"].values.tolist() == [["a", "b"], ["b", "a"]]


def test_numbers_depend_on_neither_cores_nor_the_rest_of_the_grid(monkeypatch):
    monkeypatch.setattr(parallel, "_SECONDS_WORTH_A_START", 0)
    shared = {"N_f": 20, "drops": 30, "side": 100, "starts": 2, "seed": 5}
    grid = d2dpipe.sweep(policy=["uniform", "interior_point"], R0=[1e6, 2e5], n_jobs=2, **shared)
    alone = d2dpipe.sweep(policy="interior_point", R0=2e5, **shared)
    xr.testing.assert_equal(grid.sel(policy="interior_point", R0=2e5), alone)


def test_everything_is_local_once_the_cache_holds_the_catalogue():
    ds = d2dpipe.sweep(N_f=3, cache_size=[3, 9], policy=["optimal", "max_hit"], drops=5, side=100)
    for name in ("p_offload", "p_offload_refined", "p_self", "p_offload_sim"):
        assert ds[name].values == pytest.approx(1, abs=1e-12)


def test_progress_shows_only_on_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress, "_SECONDS_BEFORE_BAR", 0)
    for stream in (Terminal(), io.StringIO()):
        monkeypatch.setattr(sys, "stderr", stream)
        d2dpipe.sweep(beta=[0, 1], policy="uniform")
        assert ("2/2" in stream.getvalue()) == stream.isatty()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"r0": 1e5}, "did you mean 'R0'"),
        ({"beta": math.nan}, "beta: 'nan' is not a number"),
        ({"beta": True}, "beta: True is not a number"),
        ({"beta": np.ones((2, 2))}, "beta: .* is not a number"),
        ({"beta": None}, "beta: a value is missing"),
        ({"policy": 3}, "policy: .* is not the name of a policy"),
        ({"N_f": 1_000_001}, "N_f: .* out of range"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"exclude": {"policy": "uniform"}}, "exclude: must be a list of mappings"),
        ({"drops": 1, "side": "20 km"}, f"{2 * size.MAX_USERS:,} users a drop"),
        ({"beta": range(400), "rc": range(400)}, "160,000 cells"),
        ({"N_f": 10**6, "beta": range(1000)}, "N_f: .* 16 GB"),
    ],
)
def test_bad_input_names_the_parameter(keywords, message):
    with pytest.raises(ValueError, match=message):
        d2dpipe.sweep(**keywords)


@pytest.mark.parametrize("keywords", [{"R0": [2, 2e6]}, {"bandwidth": 20}, {"noise": 0}, {"side": 0.5, "drops": 2}])
def test_a_unit_that_is_probably_wrong_gets_a_warning(keywords):
    with pytest.warns(UserWarning, match=f"^Check: {next(iter(keywords))} "):
        d2dpipe.sweep(policy="uniform", **keywords)


@pytest.mark.filterwarnings("error:Check")
def test_ordinary_values_get_none():
    assert d2dpipe.sweep(policy="uniform", noise=["off", -70], objective="paper", side=0.5).p_offload.count() == 2
