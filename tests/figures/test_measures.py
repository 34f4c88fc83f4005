"""The distributions and the means of measures."""

import numpy as np
import pytest
from scipy import stats

import d2dpipe
from d2dpipe.figures.caption import caption
from d2dpipe.figures.series import FAR_EDGE, NEAR_EDGE
from d2dpipe.figures.warnings import FigureWarning
from d2dpipe.study.config_reader import read_keywords
from d2dpipe.study.grid.demands import Demands
from tests.figures.helpers import SMALL, bars, legend, planned, texts, tick_texts

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")


def wait(drop, parameters):
    """Wait, 5% of $5"""
    return drop.length * 1e-4


wait.units = "s"


@pytest.fixture(scope="module")
def ds():
    return d2dpipe.sweep(**SMALL, slots=[2, 8], rc=[20, 50], drops=20, measures=["rate", "sinr", wait])


@pytest.fixture(scope="module")
def faint():
    """The mean SINR is below 0 dB at the lower power, and 30 dB more raise it."""
    ds = d2dpipe.sweep(**SMALL, power=[-50, -20], rc=[40, 50], slots=8, drops=64, measures=["sinr"], paired=True)
    assert (ds.sinr_sim.sel(power=-50) < 0).all()
    return ds


def with_infinities(ds):
    """The lowest 10% of the SINR are −∞ and the highest 30% are ∞, and so is the mean where rc is 50."""
    percentiles = ds.sinr_percentiles.where(ds.percentile > 10, -np.inf).where(ds.percentile <= 70, np.inf)
    return ds.assign(sinr_percentiles=percentiles, sinr_sim=ds.sinr_sim.where(ds.rc < 50, np.inf))


def test_a_distribution_runs_through_the_percentiles_of_each_cell(ds):
    figure = d2dpipe.plot(ds, kind="distribution", value="sinr", hue="slots", style="rc")
    (ax,) = figure.axes
    assert [list(line.get_xdata()) for line in ax.lines] == ds.sinr_percentiles.values.reshape(4, 99).tolist()
    assert list(ax.lines[0].get_ydata()) == pytest.approx(np.arange(1, 100) / 100)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_ylim()) == ("SINR (dB)", "Cumulative probability", (0, 1))
    assert legend(figure) == [r"$\tau = 1/2$", r"$\tau = 1/8$", "$r_c$ = 20 m", "$r_c$ = 50 m"]


def test_a_distribution_marks_the_heights_at_which_it_becomes_infinite(ds):
    figure = d2dpipe.plot(with_infinities(ds).isel(slots=0, rc=0), kind="distribution", value="sinr")
    curve, *symbols = figure.axes[0].lines
    assert list(curve.get_ydata()[[0, -1]]) == [0.11, 0.7]
    assert sorted(tuple(line.get_xydata()[0]) for line in symbols) == [(NEAR_EDGE, 0.1), (FAR_EDGE, 0.71)]
    assert legend(figure) == ["infinite"]


def test_a_logarithmic_distribution_says_what_it_hides(ds):
    with pytest.warns(FigureWarning, match="a curve begins above the share of negative values"):
        d2dpipe.plot(ds, kind="distribution", value="sinr", xscale="log")


def test_a_long_tail_gets_a_logarithmic_axis_that_marks_the_share_of_zeros(ds):
    rates = (10 ** (ds.percentile / 10)).where(ds.percentile > 25, 0)
    figure = d2dpipe.plot(ds.isel(slots=0, rc=0).assign(rate_percentiles=rates), kind="distribution", value="rate")
    curve, zero = figure.axes[0].lines
    assert (figure.axes[0].get_xscale(), curve.get_ydata()[0]) == ("log", 0.26)
    assert (zero.get_xydata().tolist(), legend(figure)) == ([[NEAR_EDGE, 0.25]], ["share that is 0"])


def test_an_infinite_mean_is_marked_and_not_left_out(ds):
    ax = d2dpipe.plot(with_infinities(ds).isel(slots=0), y="sinr_sim").axes[0]
    (symbol,) = (line for line in ax.lines if line.get_marker() == r"$\infty$")
    assert symbol.get_xydata().tolist() == [[50, FAR_EDGE]]
    assert "∞" in texts(d2dpipe.plot(with_infinities(ds), kind="heatmap", x="rc", y="slots", value="sinr_sim"))


def test_a_mean_is_a_simulation_whose_unit_has_a_prefix(ds):
    one = ds.sel(slots=2)
    (ax,) = d2dpipe.plot(one, y="rate_sim", ylim=(0, "20 Mbps")).axes
    assert list(ax.containers[0].lines[0].get_ydata()) == list(one.rate_sim.values)
    assert bars(ax) == [pytest.approx(2.093 * one.rate_sim_se.values, rel=1e-3)]
    assert (ax.get_ylabel(), tick_texts(ax.yaxis)[-1]) == ("Link rate (Mbit/s)", "20")
    assert d2dpipe.plot(one, y="wait_sim").axes[0].get_ylabel() == r"Wait, 5% of \$5 (ms)"


def test_under_a_users_own_label_the_ticks_carry_the_unit(ds):
    (ax,) = d2dpipe.plot(ds.sel(slots=2), y="rate_sim", ylim=(0, 2e6), ylabel="Speed").axes
    assert tick_texts(ax.yaxis) == ["0", "500 kbit/s", "1 Mbit/s", "1.5 Mbit/s", "2 Mbit/s"]


def test_a_heatmap_writes_its_numbers_in_the_unit_of_its_colour_bar(ds):
    ax, bar = d2dpipe.plot(ds, kind="heatmap", x="rc", y="slots", value="rate_sim").axes
    assert bar.get_ylabel() == "Link rate (Mbit/s)"
    assert [float(text.get_text()) for text in ax.texts] == pytest.approx(ds.rate_sim.values.ravel() / 1e6, rel=0.05)


def test_one_percentile_and_a_derived_mean_are_named_truly(ds):
    edge = d2dpipe.plot(ds.sel(percentile=50, slots=2), y="wait_percentiles")
    assert "percentile 50 (ms)" in edge.axes[0].get_ylabel().replace("\n", " ")
    derived = ds.sel(slots=2).assign(minutes=lambda ds: ds.wait_sim / 60)
    assert d2dpipe.plot(derived, y="minutes").axes[0].get_ylabel() == "Minutes"


def test_one_percentile_is_drawn_as_a_simulation(ds):
    figure = d2dpipe.plot(ds.sel(percentile=90, slots=2), y="rate_percentiles")
    (points,) = figure.axes[0].containers
    assert list(points.lines[0].get_ydata()) == ds.rate_percentiles.sel(percentile=90, slots=2).values.tolist()
    assert legend(figure) == ["simulation, 95% interval"]


def test_where_picks_a_percentile_and_it_has_its_bars(ds):
    figure = d2dpipe.plot(ds, x="rc", y="sinr_percentiles", where={"percentile": 5, "slots": 2})
    cells = ds.sel(percentile=5, slots=2)
    (points,) = figure.axes[0].containers
    ends = np.array(points.lines[2][0].get_segments())[:, :, 1]
    np.testing.assert_allclose(ends.mean(axis=1), cells.sinr_percentiles)
    np.testing.assert_allclose(np.ptp(ends, axis=1) / 2, stats.t.ppf(0.975, 19) * cells.sinr_percentiles_se)
    assert "percentile 5" in figure.axes[0].get_ylabel().replace("\n", " ")


def test_a_dataset_without_the_errors_of_percentiles_draws_them_without_bars(ds):
    older = ds.drop_vars("rate_percentiles_se")
    assert legend(d2dpipe.plot(older, where={"percentile": 5, "slots": 2})) == ["simulation"]


def test_cases_keep_the_name_that_the_errors_of_percentiles_would_have():
    cases = {"near": {"rc": 20}, "far": {"rc": 50}}
    with pytest.warns(UserWarning, match="rate_percentiles_se is a key of the grid"):
        ds = d2dpipe.sweep(**SMALL, slots=2, drops=3, measures=["rate"], rate_percentiles_se=cases)
    assert ds.rate_percentiles_se.values.tolist() == ["near", "far"]
    assert legend(d2dpipe.plot(ds, where={"percentile": 50})) == ["simulation"]


@pytest.mark.parametrize("units", ["dB", "dBm"])
def test_decibels_over_a_baseline_are_a_difference_with_its_paired_interval(faint, units):
    ds = faint.assign(sinr_sim=faint.sinr_sim.assign_attrs(units=units))
    keys = {"baseline": {"power": -50}, "where": {"power": -20}}
    (ax,) = d2dpipe.plot(ds, x="rc", y="sinr_sim", ylim=("-3 dB", None), **keys).axes
    difference = ds.sinr_sim.sel(power=-20) - ds.sinr_sim.sel(power=-50)
    assert list(ax.containers[0].lines[0].get_ydata()) == pytest.approx(difference.values)
    compared = d2dpipe.compare(ds, {"power": -50}, "sinr_sim").sel(power=-20)
    assert bars(ax) == [pytest.approx(stats.t.ppf(0.975, 63) * compared.difference_se.values)]
    label = " ".join(ax.get_ylabel().split())
    assert label.startswith("SINR: difference from ")
    assert label.endswith("(dB)")
    assert (compared.difference.units, ax.get_ylim()[0]) == ("dB", -3)


def test_a_heatmap_and_a_caption_of_decibels_give_the_difference(faint):
    keys = {"kind": "heatmap", "x": "rc", "y": "power", "value": "sinr_sim", "baseline": {"power": -50}}
    ax, bar = d2dpipe.plot(faint, **keys).axes
    difference = faint.sinr_sim - faint.sinr_sim.sel(power=-50)
    assert ax.collections[0].get_array().filled() == pytest.approx(difference.transpose("power", "rc").values)
    assert bar.get_ylabel().endswith("(dB)")
    grid = {"power": [-50, -20], "rc": [40, 50], "drops": 5}
    sweep = read_keywords(SMALL | grid, (), Demands(), measures=["sinr"]).sweep
    text = caption(planned(keys, measures=["sinr"], **grid), sweep).replace("\\", "")
    assert "as the difference in dB from power = " in text


def test_a_gain_over_a_negative_baseline_has_the_sign_of_the_difference(faint):
    ds = faint.assign(sinr_sim=faint.sinr_sim.assign_attrs(units="1"))
    base = ds.sinr_sim.sel(power=-50)
    expected = (100 * (ds.sinr_sim.sel(power=-20) - base) / -base).values
    assert (expected > 0).all()
    assert d2dpipe.compare(ds, {"power": -50}, "sinr_sim").gain.sel(power=-20).values == pytest.approx(expected)
    (ax,) = d2dpipe.plot(ds, x="rc", y="sinr_sim", baseline={"power": -50}, where={"power": -20}).axes
    assert list(ax.containers[0].lines[0].get_ydata()) == pytest.approx(expected)


@pytest.mark.parametrize(("variable", "shown"), [("p_offload_sim", "gain"), ("sinr_sim", "difference")])
@pytest.mark.parametrize("keys", [{}, {"x": "rc", "hue": "power"}])
def test_the_result_of_compare_shows_its_gain_or_for_decibels_its_difference(faint, variable, shown, keys):
    compared = d2dpipe.compare(faint, {"power": -20}, variable)
    (ax,) = d2dpipe.plot(compared, **keys).axes
    heights = [y for points in ax.containers for y in points.lines[0].get_ydata()]
    assert sorted(heights) == pytest.approx(sorted(compared[shown].values.ravel()))
    assert ax.get_ylabel().startswith(shown.capitalize())


def test_a_dataset_without_offloading_asks_for_the_variable(faint):
    with pytest.raises(ValueError, match=r"name the variable to show\. There are: sinr_sim$"):
        d2dpipe.plot(faint[["sinr_sim"]])


def test_a_mean_of_percentiles_is_not_passed_off_as_a_distribution(ds):
    with pytest.warns(FigureWarning, match="a mean of percentiles is not the distribution"):
        d2dpipe.plot(ds.mean("rc"), kind="distribution")


@pytest.mark.parametrize(
    ("entry", "measures", "message"),
    [
        ({"kind": "distribution"}, [], "needs the percentiles of a measure; add it to the sweep's key measures"),
        ({"kind": "distribution", "value": "snr"}, ["sinr"], "did you mean 'sinr'"),
        ({"where": {"percentile": 5}}, [], "only a measure has percentiles"),
        ({"where": {"percentile": 2.5}}, ["rate"], "whole numbers from 1 to 99"),
        ({"where": {"percentile": [5, 50]}}, ["rate"], "must be one number"),
        ({"y": "rate_sim", "where": {"percentile": 5}}, ["rate"], "rate_sim has none"),
        ({"kind": "distribution", "where": {"percentile": 5}}, ["rate"], "cannot show one percentile"),
        ({"y": "rate"}, ["rate"], "the mean of this measure is called rate_sim"),
        ({"kind": "distribution", "where": {"drops": 0}}, ["rate"], "drops is 0"),
    ],
)
def test_a_figure_of_a_measure_that_is_not_there_is_refused(entry, measures, message):
    with pytest.raises(ValueError, match=message):
        planned(entry, measures=measures, drops=[0, 5])
