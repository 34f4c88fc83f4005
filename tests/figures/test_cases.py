"""Own arguments, named cases and gains over a baseline, in every kind of figure."""

import numpy as np
import pytest
from scipy import stats

import d2dpipe
from d2dpipe.figures.caption import caption
from d2dpipe.figures.warnings import FigureWarning
from d2dpipe.study.config_reader import read_keywords
from d2dpipe.study.grid.demands import Demands
from tests.figures.helpers import SMALL, bars, legend, planned, texts, tick_texts

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")


def tempered(q, parameters, gamma=1.0, sharp=False):
    weights = q ** (gamma * (2 if sharp else 1))
    return weights / weights.sum()


KNOBS = {"policy": [tempered, "popularity"], "gamma": [0.5, 1, 2], "sharp": [False, True], "drops": 200}
CASES = {
    "scheme": {
        "mine_2": {"policy": tempered, "gamma": 2},
        "plain": {"policy": "popularity", "slots": 1},
        "timed": {"policy": "popularity"},
    },
    "site": {"indoor": {"alpha": 3}, "outdoor": {}},
    "rc": [20, 50],
    "drops": 5,
}


@pytest.fixture(scope="module")
def knobs():
    return d2dpipe.sweep(**SMALL | KNOBS, paired=True)


@pytest.fixture(scope="module")
def cases():
    return d2dpipe.sweep(**{"N_f": 30, "side": 100} | CASES)


def curves(ax):
    return [list(line.get_ydata()) for line in ax.lines if line.get_linestyle() != "None"]


def test_an_own_argument_is_an_axis_of_numbers_beside_a_flat_built_in_policy(knobs):
    figure = d2dpipe.plot(knobs, style="sharp")
    (ax,) = figure.axes
    assert (ax.get_xlabel(), list(ax.lines[0].get_xdata())) == ("gamma", [0.5, 1, 2])
    assert legend(figure)[:4] == ["tempered", "popularity", "sharp = False", "sharp = True"]
    assert [len(set(curve)) for curve in curves(ax)] == [3, 3, 1, 1]


def test_lines_over_a_baseline_have_the_gains_and_paired_errors_of_compare(knobs):
    figure = d2dpipe.plot(knobs, baseline="popularity", where={"policy": tempered, "sharp": False})
    (ax,) = figure.axes
    shown = {"policy": "tempered", "sharp": False}
    analysed = d2dpipe.compare(knobs, "popularity", "p_offload").sel(shown)
    simulated = d2dpipe.compare(knobs, "popularity", "p_offload_sim").sel(shown)
    assert curves(ax) == [pytest.approx(analysed.gain.values)]
    assert list(ax.containers[0].lines[0].get_ydata()) == pytest.approx(simulated.gain.values)
    quantile = stats.t.ppf(0.975, min(200, knobs.sizes["block"]) - 1)
    assert bars(ax) == [pytest.approx(quantile * simulated.gain_se.values)]
    assert ax.get_ylabel() == "Gain over popularity (%)"


def test_a_gain_without_blocks_says_that_its_errors_are_unpaired(knobs):
    with pytest.warns(FigureWarning, match="errors are unpaired.*paired: true"):
        d2dpipe.plot(knobs.drop_dims("block"), baseline="popularity")


def test_the_result_of_compare_is_drawn_as_a_simulation_only_if_it_is_one(knobs):
    for variable, n_series_with_bars in [("p_offload_sim", 2), ("p_offload", 0)]:
        gains = d2dpipe.compare(knobs.sel(sharp=False), "popularity", variable)
        assert len(bars(d2dpipe.plot(gains, y="gain").axes[0])) == n_series_with_bars


def test_cases_go_by_their_labels_alone(cases):
    figure = d2dpipe.plot(cases, x="rc")
    assert legend(figure)[:3] == ["mine_2", "plain", "timed"]
    assert [ax.get_title() for ax in figure.axes] == ["indoor", "outdoor"]
    assert curves(figure.axes[1]) == cases.p_offload.sel(site="outdoor").values.tolist()


def looks(ax):
    """The colour, the marker and the dashes of each curve."""
    lines = [line for line in ax.lines if line.get_linestyle() != "None"]
    return [(line.get_color(), line.get_marker(), line.get_linestyle()) for line in lines]


@pytest.mark.parametrize("keys", [{"hue": "scheme"}, {"hue": "scheme", "style": "scheme"}, {"style": "scheme"}])
def test_a_case_keeps_its_look_whatever_where_leaves_out(cases, keys):
    ds = cases[["p_offload"]].sel(site="indoor")
    first, _, third = looks(d2dpipe.plot(ds, x="rc", **keys).axes[0])
    assert looks(d2dpipe.plot(ds, x="rc", where={"scheme": ["timed", "mine_2"]}, **keys).axes[0]) == [third, first]


def test_a_case_alone_and_a_number_keep_their_looks(cases, knobs):
    ds = cases[["p_offload"]].sel(site="indoor")
    assert looks(d2dpipe.plot(ds, where={"scheme": "timed"}).axes[0]) == looks(d2dpipe.plot(ds).axes[0])[2:]
    ds = knobs[["p_offload"]].sel(policy="tempered")
    keys = {"x": "sharp", "hue": "gamma", "style": "gamma"}
    some = d2dpipe.plot(ds, where={"gamma": [1, 2]}, **keys)
    assert looks(some.axes[0]) == looks(d2dpipe.plot(ds, **keys).axes[0])[1:]


def test_a_short_palette_still_tells_apart_the_cases_that_are_shown(cases):
    where = {"scheme": ["mine_2", "timed"], "site": "indoor"}
    figure = d2dpipe.plot(cases, x="rc", where=where, theme={"palette": ["red", "blue"]})
    assert [color for color, _, _ in looks(figure.axes[0])] == [(1, 0, 0), (0, 0, 1)]


def test_a_parameter_that_cases_set_can_be_shown_and_names_what_else_they_set(cases):
    figure = d2dpipe.plot(cases, x="alpha", hue="policy", where={"rc": 20})
    assert list(figure.axes[0].lines[0].get_xdata()) == [3, 3.68]
    assert legend(figure)[:3] == [
        r"tempered, $\tau = \tau^*$, gamma = 2",
        r"popularity, $\tau = 1$",
        r"popularity, $\tau = \tau^*$",
    ]


def test_a_heatmap_of_cases_over_a_named_case(cases):
    figure = d2dpipe.plot(cases, kind="heatmap", x="scheme", y="site", baseline="plain", where={"rc": 50})
    shown = cases.p_offload.sel(rc=50)
    gain = 100 * (shown / shown.sel(scheme="plain") - 1)
    assert figure.axes[0].collections[0].get_array().filled() == pytest.approx(gain.transpose("site", "scheme").values)
    assert tick_texts(figure.axes[0].xaxis) == ["mine_2", "plain", "timed"]
    assert "Gain over plain (%)" in texts(figure)


def test_a_selection_is_read_from_the_text_of_a_config():
    spec = planned({"where": {"gamma": ["2", "0.50"], "sharp": "true"}, "baseline": {"gamma": "1"}}, **KNOBS)
    assert (spec.where, spec.baseline) == ({"gamma": [2, 0], "sharp": [1]}, {"gamma": 1})
    assert "sharp = True" in caption(spec, read_keywords(SMALL | KNOBS, (), Demands()).sweep).replace("\\", "")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"where": {"scheme": "plane"}}, "plane is not in the sweep, whose values of scheme are: mine_2, plain, timed"),
        ({"where": {"schema": "plain"}}, "did you mean 'scheme'"),
        ({"where": {"scheme": "timed", "slots": 1}}, "no value of scheme meets all"),
        ({"baseline": "plane"}, "did you mean 'plain'"),
        ({"baseline": "popularity"}, "must pick one value"),
        ({"hue": "scheme", "col": "policy"}, "policy runs with scheme, which is already shown as hue"),
    ],
)
def test_a_mistake_among_cases_is_refused(entry, message):
    with pytest.raises(ValueError, match=message):
        planned(entry, **CASES, policy=None)


@pytest.mark.filterwarnings("ignore:Check. no analysis holds")
def test_a_map_calls_an_own_function_with_each_cells_arguments():
    def row(rng, parameters, height=10):
        return np.column_stack([rng.uniform(0, 100, 20), np.full(20, height)])

    ds = d2dpipe.sweep(**SMALL, positions=row, layout={"usual": {}, "high": {"height": 70}}, paired=True, drops=1)
    figure = d2dpipe.plot(ds, kind="map")
    assert [set(ax.collections[-1].get_offsets()[:, 1].tolist()) for ax in figure.axes] == [{10}, {70}]


def test_cases_keep_the_colours_and_leave_the_axis_to_other_words():
    spec = planned(None, site=CASES["site"], duplex=["full", "half"])
    assert spec.semantics == {"x": "duplex", "hue": "site"}


def test_a_case_that_leaves_an_argument_to_its_default_keeps_its_place_on_the_axis():
    ds = d2dpipe.sweep(N_f=30, policy=tempered, scheme={"low": {"gamma": 0.5}, "high": {"gamma": 2}, "usual": {}})
    (ax,) = d2dpipe.plot(ds, x="gamma").axes
    assert tick_texts(ax.xaxis) == ["0.5", "2", "default"]
    assert [y for line in ax.lines for y in line.get_ydata()] == list(ds.p_offload.values)
