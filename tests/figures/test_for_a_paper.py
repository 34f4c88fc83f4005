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
from d2dpipe.figures import fonts
from d2dpipe.figures.mathtext import as_typed, moved_into_mathematics
from d2dpipe.figures.spec import Theme
from d2dpipe.figures.theme import settings_of
from d2dpipe.figures.warnings import FigureWarning, WarningLog
from d2dpipe.study.config.figure_entry import ThemeEntry
from tests.figures.looking import SMALL, legend, planned, tick_texts

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")

GRID = {"R0": [1e5, 1e6, 1e7], "policy": ["optimal", "popularity"], "slots": ["optimal", 1], "drops": 5}
ONE_CELL = {"R0": 1e6, "policy": "popularity", "slots": 1}
ONE_PANEL = {
    "lines": {"where": {"slots": 1}},
    "distribution": {"where": {"slots": 1, "R0": 1e6}},
    "caching": {"where": {"slots": 1, "R0": 1e6}},
    "heatmap": {"x": "R0", "y": "policy", "where": {"slots": 1}},
    "map": {"where": ONE_CELL},
}
CHINESE = "缓存策略"


@pytest.fixture(scope="module")
def ds():
    return d2dpipe.sweep(**SMALL | GRID, measures=["rate"])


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
    log = WarningLog()
    assert (as_typed(typed, log), log.texts) == (markup, [])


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


def test_a_pickled_figure_keeps_its_theme_and_embeds_no_type_3_font(ds):
    figure = d2dpipe.plot(ds, theme={"font": "serif", "rc": {"pdf.fonttype": 3}})
    pdf = io.BytesIO()
    pickle.loads(pickle.dumps(figure)).savefig(pdf, format="pdf")
    assert [name in pdf.getvalue() for name in (b"DejaVuSerif", b"DejaVuSans", b"/Type3")] == [True, False, False]


def test_the_looks_alone_do_not_change_what_the_default_figure_shows():
    grid = {"rc": [20, 50, 80], "beta": [0, 1]}
    default, dressed = planned(None, **grid), planned({"title": "T", "size": [3, 2]}, **grid)
    assert dressed.semantics == default.semantics == {"x": "rc", "hue": "beta"}


def test_a_title_never_hides_that_the_default_figure_leaves_cells_out():
    grid = {name: [1, 2] for name in ("rc", "beta", "cache_size", "slots", "N_f", "side")}
    assert planned({"size": [7, 5]}, **grid).where == {"slots": [0]}
    with pytest.raises(ValueError, match="does not say how to show the dimension"):
        planned({"title": "T"}, **grid)


def test_a_theme_is_seaborns_and_changes_only_what_it_names():
    with mpl.rc_context():
        sns.set_theme("talk", "whitegrid", font_scale=1.2, color_codes=False)
        seaborns = {**sns.plotting_context(), **sns.axes_style()}
    ours = settings_of(Theme("talk", "whitegrid", font_scale=1.2), WarningLog())
    assert {name for name in seaborns if ours[name] != seaborns[name]} == {"font.family", "image.cmap"}

    plain, larger = settings_of(Theme(), WarningLog()), settings_of(Theme(font_scale=1.5), WarningLog())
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
def test_a_palette_is_refused_before_any_work_exactly_if_seaborn_would_refuse_it(name):
    def is_refused(read):
        try:
            read(palette=name)
        except ValueError:
            return True
        return False

    assert is_refused(ThemeEntry) == is_refused(sns.color_palette)


def test_a_sign_that_the_themes_font_lacks_comes_from_the_shipped_one():
    assert settings_of(Theme(font=("cmss10",)), WarningLog())["font.family"] == ["cmss10", "DejaVu Sans"]


def test_a_missing_font_is_named_once(ds, caplog):
    with pytest.warns(FigureWarning, match="the font 'No Such' is not installed, so DejaVu Sans is used") as caught:
        d2dpipe.plot(ds, theme={"font": "No Such"}).draw_without_rendering()
    assert (len(caught), caplog.messages) == (1, [])


@pytest.mark.parametrize("title", [CHINESE, f"{CHINESE} $R_0$"])
def test_chinese_takes_an_installed_font_that_has_it_or_else_says_so(ds, title):
    fonts.learn_new_fonts()
    real_fonts = [font.fname for font in fontManager.ttflist if "Last Resort" not in font.name]
    can_be_written = any(get_font(file).get_char_index(ord(CHINESE[0])) for file in set(real_fonts))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (text,) = d2dpipe.plot(ds, title=title).texts
    assert len(caught) == (0 if can_be_written else 1)
    # Beside mathematics only the first font is used.
    font = text.get_fontproperties().copy()
    font.set_family(font.get_family()[0 if "$" in title else -1])
    assert bool(get_font(findfont(font)).get_char_index(ord(CHINESE[0]))) == can_be_written


def test_letters_that_a_chinese_font_lacks_can_take_the_font_of_the_mathematics():
    assert moved_into_mathematics("缓 ab-c $a$", set("abc-$")) == r"缓 $\text{ab-c}$ $a$"


def test_characters_that_no_font_has_are_named_once(ds, caplog):
    unassigned = "\u0378\u0379"
    with pytest.warns(FigureWarning, match="no installed font has the characters") as caught:
        d2dpipe.plot(ds, title=unassigned, xlabel=f"{unassigned} $x$").savefig(io.BytesIO(), format="pdf")
    assert (len(caught), caplog.messages) == (1, [])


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


def test_one_value_stands_at_its_number_on_an_axis_that_has_limits(ds):
    (ax,) = d2dpipe.plot(ds, x="R0", where=ONE_CELL, xlim=(1e5, 1e7), xscale="log").axes
    assert list(ax.lines[0].get_xdata()) == [1e6]
