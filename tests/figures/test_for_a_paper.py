"""The keys that make a figure fit for a paper: its words, axes, size and theme, and the caller's own axes."""

import io
import pickle
import warnings

import matplotlib as mpl
import pytest
import seaborn as sns
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, fontManager, get_font

import d2dpipe
from d2dpipe.figures.remarks import FigureWarning, Remarks
from d2dpipe.figures.spec import Theme
from d2dpipe.figures.theme import settings_of
from d2dpipe.figures.words import fonts
from d2dpipe.figures.words.markup import as_typed
from d2dpipe.study.config.theme_entry import ThemeEntry
from tests.figures.looking import SMALL, legend, planned, texts, tick_texts

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.remarks.FigureWarning")

GRID = {"R0": [1e5, 1e6, 1e7], "policy": ["optimal", "popularity"], "slots": ["optimal", 1], "drops": 5}
ONE_CELL = {"R0": 1e6, "policy": "popularity", "slots": 1}
ONE_PANEL = {
    "lines": {"where": {"slots": 1}},
    "caching": {"where": {"slots": 1, "R0": 1e6}},
    "heatmap": {"x": "R0", "y": "policy", "where": {"slots": 1}},
    "map": {"where": ONE_CELL},
}
CHINESE = "缓存策略"


@pytest.fixture(scope="module")
def ds():
    return d2dpipe.sweep(**SMALL | GRID)


@pytest.mark.parametrize(
    ("typed", "markup"),
    [
        ("95% of my_users", "95% of my_users"),
        ("from $5 to $10", r"from \$5 to \$10"),
        ("$5,$10", r"\$5,\$10"),
        ("$ x$ and $y $", r"\$ x\$ and \$y \$"),
        (r"$\beta$ costs $5", r"$\beta$ costs \$5"),
        (r"$a$ and $b_1$", r"$a$ and $b_1$"),
        (r"\$a$", r"\$a\$"),
    ],
)
def test_only_what_pandoc_takes_for_mathematics_is_mathematics(typed, markup):
    remarks = Remarks()
    assert (as_typed(typed, remarks), remarks.texts) == (markup, [])


def test_mathematics_that_cannot_be_parsed_is_shown_as_typed_with_one_warning(ds):
    with pytest.warns(FigureWarning, match="cannot be read as mathematics") as caught:
        figure = d2dpipe.plot(ds, title=r"$\nonsense{$ $x$", xlabel=r"$\nonsense{$")
    assert [warning.filename for warning in caught] == [__file__]
    assert figure.get_suptitle() == r"\$\nonsense{\$ $x$"


def test_labels_name_values_and_variables(ds):
    labels = {
        "optimal": "any optimum",
        "policy": {"optimal": "_ours, $5"},
        "1 Mbps": "fast",
        "R0": {1e5: "slow"},
        "p_offload": "Theory",
        "p_offload_sim": "Monte Carlo",
    }
    figure = d2dpipe.plot(ds, x="slots", hue="policy", col="R0", labels=labels)
    assert legend(figure) == [r"_ours, \$5", "popularity", "Theory", "Monte Carlo"]
    assert [ax.get_title() for ax in figure.axes] == ["slow", "fast", "$R_0$ = 10 Mbps"]
    assert tick_texts(figure.axes[0].xaxis) == ["any optimum", "1"]


def test_a_label_for_nothing_is_pointed_out_but_not_one_for_a_value_that_is_hidden(ds):
    with pytest.warns(FigureWarning) as caught:
        d2dpipe.plot(ds, where={"policy": "optimal"}, labels={"popularity": "a", "optimla": "b"})
    assert [str(warning.message) for warning in caught] == [
        "labels: 'optimla' is no value or variable of these cells; did you mean 'optimal'?"
    ]


def test_limits_and_scales_and_the_ticks_that_follow_them(ds):
    keys = {"xlim": ["2 Mbps", 8e6], "xscale": "linear", "ylim": (0.01, None), "yscale": "log"}
    (ax,) = d2dpipe.plot(ds, **keys).axes
    assert (ax.get_xlim(), ax.get_ylim()[0], ax.get_xscale(), ax.get_yscale()) == ((2e6, 8e6), 0.01, "linear", "log")
    assert tick_texts(ax.xaxis) == ["2 Mbps", "4 Mbps", "6 Mbps", "8 Mbps"]


def test_a_logarithmic_axis_says_that_it_hides_a_zero(ds):
    with pytest.warns(FigureWarning, match="yscale: a logarithmic axis cannot show what is 0 or less"):
        d2dpipe.plot(ds.drop_vars("p_offload_sim"), baseline="popularity", yscale="log")


@pytest.mark.parametrize("kind", [*ONE_PANEL, "validation", "schedule"])
def test_every_kind_takes_the_keys_and_keeps_them_through_a_pickle(ds, kind):
    keys = ONE_PANEL.get(kind, {"where": ONE_CELL})
    theme = {"font": "serif", "style": "darkgrid", "rc": {"pdf.fonttype": 3}}
    drawn = d2dpipe.plot(ds, kind=kind, **keys, xlabel="50%", ylabel="a_b", title=r"$\tau$", size=(4, 3), theme=theme)
    figure = pickle.loads(pickle.dumps(drawn))
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf")
    assert {"50%", "a_b", r"$\tau$"} <= texts(figure)
    assert figure.get_size_inches().tolist() == [4, 3]
    assert b"DejaVuSerif" in pdf.getvalue()
    assert b"DejaVuSans" not in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()


def test_the_looks_alone_do_not_change_what_the_default_figure_shows():
    grid = {"rc": [20, 50, 80], "beta": [0, 1]}
    default, dressed = planned(None, **grid), planned({"title": "T", "size": [3, 2]}, **grid)
    assert dressed.channels == default.channels == {"x": "rc", "hue": "beta"}


def test_a_title_never_hides_that_the_default_figure_leaves_cells_out():
    grid = {name: [1, 2] for name in ("rc", "beta", "cache_size", "slots", "N_f", "side")}
    assert planned({"size": [7, 5]}, **grid).where == {"slots": [0]}
    with pytest.raises(ValueError, match="does not say how to show the dimension"):
        planned({"title": "T"}, **grid)


def test_a_theme_is_seaborns_and_changes_only_what_it_names():
    with mpl.rc_context():
        sns.set_theme("talk", "whitegrid", font_scale=1.2, color_codes=False)
        seaborns = {**sns.plotting_context(), **sns.axes_style()}
    ours = settings_of(Theme("talk", "whitegrid", font_scale=1.2), Remarks())
    assert {name for name in seaborns if ours[name] != seaborns[name]} == {"font.family", "image.cmap"}

    plain, larger = settings_of(Theme(), Remarks()), settings_of(Theme(font_scale=1.5), Remarks())
    assert {larger[name] / plain[name] for name in plain if larger[name] != plain[name]} == {1.5}


def test_a_palette_colours_the_policies_in_their_order_and_a_continuous_one_a_heatmap(ds):
    figure = d2dpipe.plot(ds, where={"slots": 1}, theme={"palette": ["red", "#00ff00"]})
    assert [to_hex(entry.get_color()) for entry in figure.legends[0].legend_handles[:2]] == ["#ff0000", "#00ff00"]
    for palette, colormap in [("mako", "mako"), ("colorblind", "viridis")]:
        figure = d2dpipe.plot(ds, kind="heatmap", **ONE_PANEL["heatmap"], theme={"palette": palette})
        assert figure.axes[0].collections[0].cmap.name == colormap


@pytest.mark.parametrize(
    "name", ["deep6", "husl", "rocket_r", "Blues_d", "ch:s=.25", "light:navy_r", "blend:r,b", "jet", "deep_r", "dark:x"]
)
def test_what_one_axes_cannot_take_is_refused_and_leaves_them_empty(ds, keys, message):
    ax = Figure().subplots()
    with pytest.raises(ValueError, match=message):
        d2dpipe.plot(ds, ax=ax, **keys)
    assert not ax.has_data()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"xlim": [1]}, "must be two limits"),
        ({"xlim": [5, 5]}, "must differ"),
        ({"xlim": [0, "1 Mbps"]}, "has a unit that does not fit"),
        ({"ylim": [0, "inf"]}, "must be finite"),
        ({"ylim": [0, 1], "yscale": "log"}, "must be above 0"),
        ({"xscale": "log"}, "cannot show rc = 0"),
        ({"x": "policy", "xlim": [0, 1]}, "stand one after another"),
        ({"kind": "heatmap", "x": "rc", "y": "policy", "xlim": [0, 1]}, "does not apply to a figure of kind heatmap"),
        ({"kind": "map", "yscale": "log"}, "does not apply to a figure of kind map"),
        ({"size": [3, 0]}, "size"),
        ({"labels": ["a"]}, "must be a mapping from values"),
        ({"labels": {"optimal": None}}, "must be a text"),
        ({"labels": {"polcy": {"optimal": "a"}}}, "did you mean 'policy'"),
        ({"theme": {"contex": "paper"}}, "did you mean 'context'"),
        ({"theme": {"palette": ["red", "nocolour"]}}, "is not a colour"),
        ({"theme": {"rc": {"lines.linewith": 2}}}, "did you mean 'lines.linewidth'"),
        ({"theme": {"rc": {"lines.linewidth": "thick"}}}, "Could not convert"),
        ({"theme": {"rc": {"text.usetex": "true"}}}, "LaTeX would not show"),
    ],
)
def test_bad_looks_are_refused_before_any_work(entry, message):
    with pytest.raises(ValueError, match=message):
        planned(entry, rc=[0, 20, 50])
