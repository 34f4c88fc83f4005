"""The limits and scales of a figure's axes, and a figure in the caller's own axes."""

import matplotlib as mpl
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import d2dpipe
from d2dpipe.figures.warnings import FigureWarning
from tests.figures.helpers import GRID, ONE_CELL, ONE_PANEL, tick_texts

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")


def test_limits_and_scales_and_the_ticks_that_follow_them(ds):
    keys = {"xlim": ["2 Mbps", 8e6], "xscale": "linear", "ylim": (0.01, None), "yscale": "log"}
    (ax,) = d2dpipe.plot(ds, **keys).axes
    assert (ax.get_xlim(), ax.get_ylim()[0], ax.get_xscale(), ax.get_yscale()) == ((2e6, 8e6), 0.01, "linear", "log")
    assert tick_texts(ax.xaxis) == ["2 Mbps", "4 Mbps", "6 Mbps", "8 Mbps"]


def test_a_logarithmic_axis_says_that_it_hides_a_zero(ds):
    with pytest.warns(FigureWarning, match="yscale: a logarithmic axis cannot show what is 0 or less"):
        d2dpipe.plot(ds.drop_vars("p_offload_sim"), baseline="popularity", yscale="log")


@pytest.mark.parametrize("kind", ONE_PANEL)
def test_one_panel_goes_into_the_callers_axes_under_their_settings(ds, kind):
    with mpl.rc_context({"font.size": 15}):
        own = Figure(figsize=(12, 5))
        left, right = own.subplots(1, 2)
        assert d2dpipe.plot(ds, kind=kind, **ONE_PANEL[kind], title="T", ax=right) is own
    assert right.has_data()
    assert (right.get_title(), right.xaxis.label.get_size()) == ("T", 15)
    assert (left.has_data(), own.legends, own.texts, own.get_size_inches().tolist()) == (False, [], [], [12, 5])


def test_the_callers_colours_hold_and_their_legend_grows(ds):
    with mpl.rc_context({"axes.prop_cycle": mpl.cycler(color=["red", "blue"]), "lines.linewidth": 4}):
        ax = Figure().subplots()
        ax.axhline(0.5, label="target")
        for policy in GRID["policy"]:
            d2dpipe.plot(ds.drop_vars("p_offload_sim"), where={"slots": 1, "policy": policy}, hue="policy", ax=ax)
    assert [text.get_text() for text in ax.get_legend().texts] == ["target", "optimal", "popularity"]
    assert (to_hex(ax.lines[1].get_color()), ax.lines[1].get_linewidth()) == ("#ff0000", 4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"col": "slots"}, "ax: this figure has 2 panels"),
        ({"kind": "schedule", "where": ONE_CELL}, "ax: a schedule has 2 panels"),
        ({"size": (3, 2)}, "size: with ax"),
        ({"theme": {"font": "serif"}}, "theme: with ax"),
    ],
)
def test_what_one_axes_cannot_take_is_refused_and_leaves_them_empty(ds, keys, message):
    ax = Figure().subplots()
    with pytest.raises(ValueError, match=message):
        d2dpipe.plot(ds, ax=ax, **keys)
    assert not ax.has_data()


def test_one_value_stands_at_its_number_on_an_axis_that_has_limits(ds):
    (ax,) = d2dpipe.plot(ds, x="R0", where=ONE_CELL, xlim=(1e5, 1e7), xscale="log").axes
    assert list(ax.lines[0].get_xdata()) == [1e6]
