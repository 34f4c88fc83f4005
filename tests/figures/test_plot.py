"""`d2dpipe.plot`, on datasets as a user has them."""

import matplotlib as mpl
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.figures.figure import draw
from d2dpipe.study.config.figure_entry import FIGURE_KINDS
from tests.common import ROOT
from tests.figures.helpers import SMALL, heights, legend, pixels, planned, texts

GRID = {
    "rc": [20, 50],
    "policy": ["lower_bound", "popularity"],
    "slots": ["optimal", 1],
    "drops": 5,
    "measures": ["sinr"],
}
KEYS = {
    "lines": {"x": "rc", "y": ["p_offload", "p_offload_refined"], "where": {"slots": 1}},
    "distribution": {"hue": "rc", "where": {"slots": 1, "policy": "lower_bound"}},
    "caching": {"hue": "rc", "where": {"slots": 1, "policy": "lower_bound"}},
    "heatmap": {"x": "rc", "y": "slots", "baseline": "popularity", "where": {"policy": "lower_bound"}},
    "validation": {"x": "rc", "where": {"slots": "optimal"}},
    "map": {"where": {"slots": 1, "rc": "50 m", "policy": "popularity"}},
    "schedule": {"where": {"slots": 1, "rc": 50, "policy": "popularity"}, "title": "One slot"},
}


@pytest.fixture(scope="module")
def ds():
    return d2dpipe.sweep(**SMALL | GRID)


@pytest.fixture(scope="module")
def joined_on_disk(ds, tmp_path_factory):
    """The same cells, computed in two halves, joined and stored."""
    file = tmp_path_factory.mktemp("joined") / "a.nc"
    halves = [d2dpipe.sweep(**SMALL | GRID | {"policy": policy}) for policy in GRID["policy"]]
    xr.concat(halves, "policy", data_vars="all").transpose(*ds.caching_probability.dims, ...).to_netcdf(file)
    return d2dpipe.load(file)


@pytest.mark.system
@pytest.mark.parametrize("kind", FIGURE_KINDS)
def test_every_kind_is_the_workflows_figure_from_memory_disk_or_a_join(ds, joined_on_disk, kind):
    keys = {"kind": kind, **KEYS.get(kind, {})}
    expected = pixels(draw(ds, planned(keys, **GRID), {}).figure)
    assert pixels(d2dpipe.plot(ds, **keys)) == expected
    assert pixels(d2dpipe.plot(joined_on_disk, **keys)) == expected


def test_a_notebook_shows_a_figure_without_pyplot(ds):
    picture, size = d2dpipe.plot(ds.isel(slots=0))._repr_png_()
    assert (picture[:4], size) == (b"\x89PNG", {"width": 525})


@pytest.mark.parametrize("kind", FIGURE_KINDS)
def test_every_kind_draws_one_selected_cell(ds, kind):
    keys = {"x": "rc", "y": "policy"} if kind == "heatmap" else {}
    assert d2dpipe.plot(ds.sel(rc=50, policy="popularity", slots="1"), kind=kind, **keys).axes[0].has_data()


@pytest.mark.parametrize("kind", [kind for kind in FIGURE_KINDS if kind != "distribution"])
def test_every_kind_but_that_of_measures_draws_format_1(kind):
    old = d2dpipe.load(ROOT / "tests/study/datasets/format_1.nc").sel(demand="synthetic.csv", rc=30)
    keys = {"x": "slots", "y": "policy"} if kind == "heatmap" else {"where": {"policy": "popularity", "slots": 1}}
    assert d2dpipe.plot(old, kind=kind, **keys).axes[0].has_data()


@pytest.mark.parametrize(
    ("grid", "label"),
    [
        ({}, "Successful offloading probability"),
        ({"duplex": "half"}, "Successful offloading probability, refined analysis"),
        ({"shadowing": [0, 8], "drops": 5}, "Successful offloading probability, simulated"),
    ],
)
def test_the_axis_names_the_default_variable(grid, label):
    figure = d2dpipe.plot(d2dpipe.sweep(**SMALL, rc=[20, 50], **grid))
    assert figure.axes[0].get_ylabel().replace("\n", " ") == label


def test_a_join_of_unlike_sweeps_along_a_new_dimension(ds):
    first = ds.sel(policy="popularity", slots="1")
    second = d2dpipe.sweep(**SMALL, rc=[50, 80], slots=1, activity=0.5, drops=5, measures=["sinr"])
    joined = xr.concat([first, second], "model", join="outer", coords="different", compat="equals")
    figure = d2dpipe.plot(joined.assign_coords(model=["paper", "quiet"]), x="rc", hue="model")
    assert {*first.p_offload_refined.values, *second.p_offload_refined.values} <= heights(figure)
    assert legend(figure)[:2] == ["paper", "quiet"]


def test_where_finds_a_value_that_arange_made():
    ds = d2dpipe.sweep(beta=np.arange(0.4, 1, 0.2), rc=[20, 50], policy="popularity")
    assert 0.8 not in ds.beta
    picked = d2dpipe.plot(ds, x="rc", where={"beta": 0.8})
    assert pixels(picked) == pixels(d2dpipe.plot(ds, x="rc", where={"beta": ds.beta[2]}))
    with pytest.raises(ValueError, match=r"where\.beta"):
        d2dpipe.plot(ds, x="rc", where={"beta": 0.8001})


def test_a_users_own_variable(ds):
    extended = ds.assign(over_the_air=ds.p_offload - ds.p_self).sel(slots="1")
    figure = d2dpipe.plot(extended, y="over_the_air")
    assert heights(figure) == set(extended.over_the_air.values.ravel())
    assert "Over the air" in texts(figure)


def test_the_users_settings_and_dataset_are_neither_read_nor_changed(ds):
    copy, expected = ds.copy(deep=True), pixels(d2dpipe.plot(ds))
    with mpl.rc_context({"font.size": 30, "lines.linewidth": 9, "savefig.bbox": "tight", "xtick.direction": "in"}):
        settings = dict(dict.items(mpl.rcParams))
        assert pixels(d2dpipe.plot(ds)) == expected
        assert dict(dict.items(mpl.rcParams)) == settings
    xr.testing.assert_identical(ds, copy)


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (None, {"kind": "pie"}, "kind: "),
        (None, {"colour": "rc"}, "colour"),
        (None, {"x": "Rc"}, "x: .*Rc"),
        (None, {"where": {"rc": 70}}, "where.rc"),
        (None, {"where": "optimal"}, "where: must be a mapping"),
        (lambda ds: ds.sel(rc=slice(60, 70)), {}, "left no value of rc"),
        (lambda ds: ds * np.nan, {}, "has no numbers"),
        (lambda ds: ds.sel(rc=50, drop=True), {"kind": "map"}, "needs rc, which the dataset has lost"),
        (lambda ds: ds.sel(rc=50, file=[1, 2]), {"kind": "map"}, "every file of the catalogue"),
        (lambda ds: ds[["p_offload"]], {"kind": "caching"}, "the dataset has none"),
    ],
)
def test_bad_input_is_named(ds, change, keys, message):
    with pytest.raises(ValueError, match=message):
        d2dpipe.plot(change(ds) if change else ds, **keys)


def test_one_variable_is_no_dataset(ds):
    with pytest.raises(TypeError, match="a whole dataset"):
        d2dpipe.plot(ds.p_offload)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (pd.Index(["b", "a"]), ["b", "a"]),
        (pd.Index(["b", "a"], dtype="string"), ["b", "a"]),
        (pd.Index(["b", "a"], dtype="category"), ["b", "a"]),
        (pd.Index(["b", "a"], dtype=pd.ArrowDtype(pa.string())), ["b", "a"]),
        (pd.Index([2, 1], dtype="Int64"), ["study = 2", "study = 1"]),
    ],
)
def test_a_join_along_any_pandas_index_is_drawn_and_compared(names, expected, tmp_path):
    part = d2dpipe.sweep(**SMALL, rc=[20, 50])
    joined = xr.concat([part, part], names.rename("study"))
    assert legend(d2dpipe.plot(joined, x="rc", hue="study")) == expected
    d2dpipe.compare(joined, {"study": names[0]}).to_netcdf(tmp_path / "gain.nc")
    assert xr.load_dataset(tmp_path / "gain.nc").study.values.tolist() == list(names)


def test_a_carriage_return_in_a_label_breaks_the_line(ds):
    assert d2dpipe.plot(ds, title="a\rb\r\nc").get_suptitle() == "a\nb\nc"


def test_a_point_whose_error_is_unknown_gets_no_bar():
    ds = d2dpipe.sweep(policy="popularity", N_f=10, side=80, rc=[20, 50], drops=20)
    ds["p_offload_sim_se"][0] = np.nan
    (points,) = d2dpipe.plot(ds, x="rc", y="p_offload_sim").axes[0].containers
    for cap in points.lines[1]:
        assert np.isfinite(np.asarray(cap.get_ydata(), float)).tolist() == [False, True]
    assert len(points.lines[1]) == 2
