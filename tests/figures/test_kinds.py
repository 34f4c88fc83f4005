"""What the kinds that draw numbers show, and how a kind is added."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

import d2dpipe
from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.parameters import PART_KINDS
from d2dpipe.figures.canvas import COLUMN_INCHES
from d2dpipe.figures.checks import modules_of
from d2dpipe.figures.colors_and_markers import policy_markers
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.theme import save
from d2dpipe.figures.warnings import FigureWarning
from d2dpipe.study.config.figure_entry import FIGURE_KINDS
from tests.common import ROOT
from tests.docs.examples import blocks
from tests.figures.helpers import SMALL, heights, legend, run_python, texts

BUILT_IN = PART_KINDS["policy"].built_in
TWO = ["lower_bound", "popularity"]


PAGE = ROOT / "docs/figures.md"


def as_pdf(figure, folder):
    """The bytes of the PDF that the workflow writes."""
    save(figure, folder / "figure.pdf", "pdf")
    return (folder / "figure.pdf").read_bytes()


def test_lines_show_the_analysis_and_markers_the_simulation(drawn, tmp_path):
    ds, figure = drawn({"x": "R0"}, R0=[1e7, 1e5, 1e6], policy=TWO, drops=200)
    (ax,) = figure.axes
    for policy, bars in zip(TWO, ax.containers, strict=True):
        cell, (look,) = ds.sel(policy=policy).sortby("R0"), policy_markers([policy])
        (line,) = (line for line in ax.lines if line.get_color() == look.color and line.get_linestyle() == "-")
        assert line.get_ydata() == pytest.approx(cell.p_offload.values)
        assert list(bars.lines[0].get_ydata()) == pytest.approx(cell.p_offload_sim.values)
        widths = [np.ptp(segment[:, 1]) for segment in bars.lines[2][0].get_segments()]
        assert widths == pytest.approx(2 * 1.97196 * cell.p_offload_sim_se.values, rel=1e-5)
    assert ax.get_xscale() == "log"
    assert {"100 kbps", "1 Mbps", "10 Mbps"} <= texts(figure)
    assert figure.get_figwidth() == COLUMN_INCHES
    assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 7
    pdf = as_pdf(figure, tmp_path)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_tau_star_is_marked_in_each_panel(drawn):
    _, figure = drawn({"x": "tau"}, slots=[1, 10, "optimal", 400], R0=[2e5, 1e6])
    assert [ax.texts[0].xy[0] for ax in figure.axes] == [1 / 198, 1 / 40]


@pytest.fixture(scope="module")
def schedules():
    return d2dpipe.sweep(**SMALL | {"policy": TWO}, slots=[10, 400], scheduler=["random", "spaced"], drops=2)


RANDOM = {"where": {"scheduler": "random"}}


@pytest.mark.parametrize(
    ("keys", "marks"),
    [
        ({"y": "p_offload", "col": "scheduler"}, [[198], []]),
        ({"y": "p_offload", "style": "scheduler"}, [[]]),
        ({"y": "p_hit", **RANDOM}, [[]]),
        ({"y": "p_offload_sim", **RANDOM}, [[]]),
        ({"y": ["p_offload", "p_offload_refined"], **RANDOM}, [[]]),
        ({"baseline": "popularity", **RANDOM}, [[]]),
        ({"baseline": {"slots": 10}, **RANDOM}, [[198]]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*unpaired")
def test_tau_star_is_marked_only_where_every_curve_peaks_there(schedules, keys, marks):
    figure = d2dpipe.plot(schedules, x="slots", hue="policy", **keys)
    assert [[text.xy[0] for text in ax.texts] for ax in figure.axes] == marks


def first_file(user_xy, q, c, rng, parameters):
    return np.zeros(len(user_xy), int)


def test_caching_under_an_own_placement_is_called_what_the_placement_was_given():
    ds = d2dpipe.sweep(**SMALL, placement=["independent", first_file], drops=2)
    for cells in (ds, ds.isel(placement=1)):
        with pytest.warns(FigureWarning, match="own placement first_file, .* was given"):
            figure = d2dpipe.plot(cells, kind="caching", title="Mine")
        heading = " ".join(figure.get_suptitle().split())
        assert heading == "Mine first file placement: what the placement was given, not what users hold"
    for keys in ({"y": "request_probability"}, {"where": {"placement": "independent"}}):
        assert "given" not in d2dpipe.plot(ds, kind="caching", **keys).get_suptitle()


def test_a_line_breaks_at_an_excluded_cell_and_before_infinity(drawn):
    _, figure = drawn({"x": "rc"}, rc=[10, 20, 30, 40, 50, "inf"], exclude=[{"rc": 30}])
    assert sorted(list(line.get_xdata()) for line in figure.axes[0].lines) == [[10, 20], [40, 50], [60]]
    assert figure.axes[0].get_xticklabels()[-1].get_text() == "∞"


def test_a_line_against_tau_breaks_at_an_excluded_cell(drawn):
    _, figure = drawn({"x": "tau"}, slots=[1, 2, 4, 5, 10], exclude=[{"slots": 4}])
    assert sorted(list(line.get_xdata()) for line in figure.axes[0].lines) == [[0.1, 0.2], [0.5, 1]]


@pytest.mark.parametrize(
    ("grid", "panels"),
    [
        ({}, 1),
        ({"drops": 1}, 1),
        ({"policy": list(BUILT_IN)}, 1),
        (
            {
                "policy": list(BUILT_IN),
                "beta": [0, 1],
                "slots": ["optimal", 1],
                "rc": [5, 50],
                "alpha": [3, 4],
            },
            4,
        ),
        ({"noise": ["off", -90], "world": ["cell", "plane"], "drops": 2}, 1),
    ],
)
def test_the_default_figure_shows_every_cell(drawn, grid, panels):
    ds, figure = drawn(**grid)
    assert len(figure.axes) == panels
    shown = ds.p_offload_refined if "noise" in grid else ds.p_offload
    assert set(shown.values.ravel()) <= heights(figure)


def test_a_style_shows_between_categories(drawn):
    _, figure = drawn({"x": "slots", "style": "R0"}, slots=["optimal", 1], R0=[1e5, 1e6])
    assert [(len(line.get_xdata()), line.get_linestyle()) for line in figure.axes[0].lines] == [(2, "-"), (2, "--")]


def test_a_decade_without_room_for_a_label_keeps_its_tick(drawn):
    _, figure = drawn({"x": "R0", "col": "rc"}, R0=[1e5, 1e6, 1e7], rc=[30, 100])
    assert sorted(figure.axes[0].get_xticks()) == [1e5, 1e6, 1e7]


def test_caching(drawn):
    ds, figure = drawn({"kind": "caching", "hue": "N_f"}, N_f=[5, 30], policy="lower_bound")
    assert [list(line.get_ydata()) for line in figure.axes[0].lines] == [
        list(c.dropna("file").values) for c in ds.caching_probability
    ]


def test_a_heat_map_of_the_gain(drawn, tmp_path):
    entry = {"kind": "heatmap", "x": "beta", "y": "N_f", "baseline": "popularity", "where": {"policy": "lower_bound"}}
    ds, figure = drawn(entry, beta=[1, 0.5, 1.5], N_f=[10, 100], policy=TWO)
    gain = 100 * (ds.p_offload.sel(policy="lower_bound") / ds.p_offload.sel(policy="popularity") - 1)
    shown = figure.axes[0].collections[0].get_array().filled()
    assert shown == pytest.approx(gain.sortby("beta").transpose("N_f", "beta").values)
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["0.5", "1", "1.5"]
    assert "Gain over popularity (%)" in texts(figure)
    assert b"/Subtype /Image" not in as_pdf(figure, tmp_path)


def test_validation(drawn):
    ds, figure = drawn({"kind": "validation"}, rc=[20, 50], drops=20)
    for ax, analysis in zip(figure.axes, (ds.p_offload, ds.p_offload_refined), strict=True):
        assert list(ax.containers[0].lines[0].get_ydata()) == pytest.approx((ds.p_offload_sim - analysis).values)


def test_a_logarithmic_axis_around_one_decade_has_a_label_between_its_ends(drawn):
    _, figure = drawn({}, R0=[2e5, 1e6, 5e6])
    assert [label.get_text() for label in figure.axes[0].get_xticklabels() if label.get_text()] == [
        "200 kbps",
        "1 Mbps",
        "5 Mbps",
    ]


def test_both_analyses_share_a_figure_and_one_set_of_markers(drawn):
    ds, figure = drawn({"y": ["p_offload", "p_offload_refined"]}, rc=[20, 50], drops=20)
    (ax,), by_dashes = figure.axes, {line.get_linestyle(): list(line.get_ydata()) for line in figure.axes[0].lines}
    assert (by_dashes["-"], by_dashes["--"]) == (list(ds.p_offload.values), list(ds.p_offload_refined.values))
    assert [list(bars.lines[0].get_ydata()) for bars in ax.containers] == [list(ds.p_offload_sim.values)]
    assert legend(figure) == ["paper's analysis", "refined analysis", "simulation, 95% interval"]


@pytest.mark.parametrize(("y", "positions"), [("p_hit", "poisson"), ("p_hit", "thomas"), ("p_hit_sim", "poisson")])
def test_simulated_hits_have_their_own_intervals(drawn, y, positions):
    ds, figure = drawn({"y": y}, rc=[20, 50], positions=positions, drops=200)
    (bars,) = figure.axes[0].containers
    assert list(bars.lines[0].get_ydata()) == list(ds.p_hit_sim.values)
    widths = [np.ptp(segment[:, 1]) for segment in bars.lines[2][0].get_segments()]
    assert widths == pytest.approx(2 * 1.97196 * ds.p_hit_sim_se.values, rel=1e-5)
    assert ("analysis" in legend(figure)) == ((y, positions) == ("p_hit", "poisson"))


def test_the_markers_of_two_simulated_variables_are_joined_by_their_own_dashes(drawn):
    ds, figure = drawn({"y": ["p_hit", "p_offload"]}, rc=[20, 50], drops=20)
    dashes = {tuple(line.get_ydata()): line.get_linestyle() for line in figure.axes[0].lines if line.get_ls() != "None"}
    assert [dashes[tuple(ds[name].values)] for name in ("p_hit_sim", "p_offload_sim")] == ["-", "--"]


@pytest.mark.parametrize(
    ("entry", "grid", "labels"),
    [
        ({"y": "p_offload_bound"}, {"policy": ["optimal", "uniform"]}, ["optimal"]),
        ({"hue": "policy"}, {"policy": TWO, "exclude": [{"policy": "popularity"}]}, ["lower bound"]),
        ({"y": "p_offload", "style": "duplex"}, {"duplex": ["full", "half"]}, ["full duplex"]),
        ({"y": ["p_offload", "p_offload_refined", "p_offload_bound"]}, {}, ["paper's analysis", "refined analysis"]),
        ({"kind": "caching", "hue": "beta"}, {"beta": [0, 1], "exclude": [{"beta": 0}]}, [r"$\beta$ = 1"]),
        (
            {"kind": "validation", "x": "rc", "hue": "scheduler"},
            {"scheduler": ["random", "spaced"], "drops": 3},
            ["random scheduler"],
        ),
    ],
)
def test_a_legend_lists_no_empty_series(drawn, entry, grid, labels):
    assert legend(drawn(entry, rc=[20, 50], **grid)[1]) == labels


def test_validation_leaves_out_an_analysis_that_does_not_hold(drawn):
    _, figure = drawn({"kind": "validation"}, rc=[20, 50], activity=0.5, drops=3)
    assert [ax.get_title() for ax in figure.axes] == ["refined analysis"]


def test_the_manual_lists_every_kind():
    assert [kind for kind in FIGURE_KINDS if f"\n| `{kind}` " not in PAGE.read_text(encoding="utf-8")] == []


@pytest.mark.system
def test_the_manuals_new_kind_takes_one_file(tmp_path):
    shutil.copytree(ROOT / "d2dpipe", tmp_path / "d2dpipe", ignore=shutil.ignore_patterns("*.nb?"))
    (tmp_path / "d2dpipe/figures/kinds/bars.py").write_text(blocks(PAGE, "python")[-1], encoding="utf-8")
    code = """import d2dpipe
ds = d2dpipe.sweep(policy=["uniform", "popularity"], N_f=30)
print([bar.get_height() for bar in d2dpipe.plot(ds, kind="bars").axes[0].patches] == list(ds.p_offload.values))
"""
    assert run_python(code, tmp_path).split() == ["True"]


@pytest.mark.parametrize("kind", FIGURE_KINDS)
def test_a_figure_depends_on_the_code_of_its_own_kind_alone(kind):
    files = map(Path, code_of(modules_of(FigureSpec(kind))).files)
    assert {file.stem for file in files if file.parent == ROOT / "d2dpipe/figures/kinds"} == {"__init__", kind}
