"""A figure of a dataset that a user has joined, derived from or averaged says nothing false."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import d2dpipe
from d2dpipe.figures.warnings import FigureWarning
from tests.figures.looking import SMALL, bars, legend, planned, tick_texts

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")


def joined(along, *grids):
    parts = [d2dpipe.sweep(**SMALL | grid) for grid in grids]
    return xr.concat(parts, along, data_vars="all", coords="different", compat="equals")


@pytest.mark.parametrize("entry", [None, {}, {"title": "T"}, {"x": "rc"}, {"kind": "heatmap", "x": "rc", "y": "N_f"}])
@pytest.mark.parametrize("varied", [{"noise": ["off", -90]}, {"power": [0, 10]}, {"path_loss": [30, 40]}], ids=str)
def test_the_default_variable_feels_noise_whatever_the_keys(entry, varied):
    assert planned(entry, rc=[20, 50], **varied).variables == ("p_offload_refined",)


def test_one_value_of_noise_keeps_the_papers_analysis():
    assert planned({"where": {"noise": -90}}, rc=[20, 50], noise=["off", -90]).variables == ("p_offload",)


def test_a_join_names_what_else_differs():
    beta = [0.5, 1]
    ds = joined("policy", {"beta": beta, "rc": 20, "policy": ["uniform", "popularity"]}, {"beta": beta, "rc": 50})
    figure = d2dpipe.plot(ds, labels={"uniform": "Even"})
    assert legend(figure) == ["Even, $r_c$ = 20 m", "popularity, $r_c$ = 20 m", "popularity, $r_c$ = 50 m"]
    assert len({line.get_color() for line in figure.axes[0].lines}) == 3

    gain = d2dpipe.plot(ds, baseline="uniform", where={"rc": 50})
    assert gain.axes[0].get_ylabel().replace("\n", " ") == "Gain over uniform, $r_c$ = 20 m (%)"
    assert gain.get_suptitle() == "popularity, $r_c$ = 50 m"
    heatmap = d2dpipe.plot(ds, kind="heatmap", x="beta", y="policy")
    assert tick_texts(heatmap.axes[0].yaxis)[-1] == "popularity\n$r_c$ = 50 m"


def test_a_join_along_the_axis_says_what_else_differs_even_under_a_title():
    ds = joined("rc", {"rc": [10, 20], "beta": 1}, {"rc": [30, 40], "beta": 0.5})
    assert d2dpipe.plot(ds, title="T").get_suptitle() == "T\nThe cells also differ: $\\beta$ = 1, $\\beta$ = 0.5"
    assert d2dpipe.plot(ds, where={"rc": [10, 20]}).get_suptitle() == ""


@pytest.mark.parametrize(
    ("derive", "label"),
    [
        (lambda ds: 100 * ds.p_offload, "My share"),
        (lambda ds: 1e6 * ds.transmitter_density, "My share"),
        (lambda ds: ds.transmitter_density / ds.transmitter_density_sim, "My share"),
        (lambda ds: ds.rc**2, "My share"),
        (lambda ds: ds.rc * ds.p_hit, "My share"),
        (lambda ds: (100 * ds.p_offload).assign_attrs(units="%"), "My share (%)"),
        (lambda ds: ds.p_offload.assign_attrs(long_name="mmWave share", units="m"), "mmWave share (m)"),
    ],
)
def test_a_derived_variable_keeps_only_the_words_that_its_user_gave(seeds, derive, label):
    ds = seeds.isel(seed=0)
    assert d2dpipe.plot(ds.assign(my_share=derive(ds)), y="my_share").axes[0].get_ylabel() == label


@pytest.fixture(scope="module")
def seeds():
    return d2dpipe.sweep(**SMALL, rc=[20, 50], seed=list(range(12)), drops=256, paired=True)


def pooled_error(ds):
    return np.sqrt((ds.p_offload_sim_se**2).sum("seed")) / ds.sizes["seed"]


@pytest.mark.parametrize("keys", [{}, {"kind": "validation"}, {"baseline": {"rc": 20}}], ids=str)
def test_averaged_errors_are_left_out_with_the_reason(seeds, keys):
    with pytest.warns(FigureWarning, match="error bars are left out, because the dataset has lost seed"):
        figure = d2dpipe.plot(seeds.drop_dims("block").mean("seed"), **keys)
    assert [container.has_yerr for container in figure.axes[0].containers] == [False]
    assert not any("95%" in text for text in [*legend(figure), figure.get_supylabel()])


@pytest.mark.parametrize("n_seeds", [4, 12])
def test_the_mean_of_a_paired_dataset_has_the_error_of_the_mean(seeds, n_seeds):
    some = seeds.isel(seed=slice(n_seeds))
    (half_widths,) = bars(d2dpipe.plot(some.mean("seed")).axes[0])
    assert half_widths == pytest.approx(1.96 * pooled_error(some).values, rel=0.3)


def test_errors_that_were_pooled_by_hand_are_drawn(seeds):
    pooled = seeds.drop_dims("block").mean("seed")
    pooled["p_offload_sim_se"] = pooled_error(seeds).assign_attrs(pooled=12)
    (half_widths,) = bars(d2dpipe.plot(pooled).axes[0])
    assert half_widths == pytest.approx(stats.t.ppf(0.975, 12 * 256 - 1) * pooled_error(seeds).values)


def test_a_selection_that_drops_its_coordinate_keeps_its_errors(seeds):
    one = seeds.drop_dims("block").sel(seed=3, drop=True)
    (half_widths,) = bars(d2dpipe.plot(one).axes[0])
    assert half_widths == pytest.approx(stats.t.ppf(0.975, 255) * one.p_offload_sim_se.values)


def test_intervals_follow_the_drops_that_each_cell_took(seeds):
    one = seeds.isel(seed=0).assign(n_drops=("rc", [3, np.nan]))
    (half_widths,) = bars(d2dpipe.plot(one).axes[0])
    assert half_widths == pytest.approx(stats.t.ppf(0.975, [2, 255]) * one.p_offload_sim_se.values)


def test_a_percentage_under_the_name_of_a_probability_is_not_called_one(seeds):
    assert d2dpipe.plot((100 * seeds.p_offload).to_dataset()).axes[0].get_ylabel() == "P offload"
