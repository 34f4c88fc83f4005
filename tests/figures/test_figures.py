import json

import numpy as np
import pytest
from matplotlib.text import Text

import d2dpipe
from d2dpipe.config.schema import FigureEntry
from d2dpipe.figures.drawing import draw
from d2dpipe.figures.resolving import default_figure, resolve_figure
from d2dpipe.figures.theme import COLUMN_INCHES, looks, save
from d2dpipe.grid.cells import Tables
from d2dpipe.stages.placement import BUILT_IN
from d2dpipe.study import read_keywords

TWO = ["lower_bound", "popularity"]


@pytest.fixture
def drawn(tmp_path):
    """The dataset and its figure, laid out; whatever it shows, no text is cut off and the legend covers no panel."""

    def drawn(entry=None, exclude=(), **grid):
        grid = {"N_f": 30, "policy": "popularity", "side": 100, "starts": 1} | grid
        ds = d2dpipe.sweep(**grid, exclude=exclude)
        sweep = read_keywords(grid, exclude, Tables(lambda table: None)).sweep
        settings = default_figure(sweep) if entry is None else resolve_figure(FigureEntry(**entry), sweep)
        figure = draw(ds, json.loads(json.dumps(settings)))
        save(figure, tmp_path / "figure.pdf", "pdf")
        figure.draw_without_rendering()
        assert figure.bbox_inches.padded(0.02).containsx(figure.get_tightbbox().x1)
        assert figure.bbox_inches.padded(0.02).containsy(figure.get_tightbbox().y1)
        for legend in figure.legends:
            assert not any(legend.get_window_extent().overlaps(ax.get_tightbbox()) for ax in figure.axes)
        return ds, figure

    return drawn


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text) if text.get_visible()}


def test_lines_show_the_analysis_and_markers_the_simulation(drawn, tmp_path):
    ds, figure = drawn({"x": "R0"}, R0=[1e7, 1e5, 1e6], policy=TWO, drops=200)
    (ax,) = figure.axes
    for policy, bars in zip(TWO, ax.containers, strict=True):
        cell, (look,) = ds.sel(policy=policy), looks("policy", [policy])
        (line,) = (line for line in ax.lines if line.get_color() == look.color and line.get_linestyle() == "-")
        assert line.get_ydata() == pytest.approx(cell.p_offload.sortby("R0").values)
        assert list(bars.lines[0].get_ydata()) == pytest.approx(cell.p_offload_sim.values)
        widths = [np.ptp(segment[:, 1]) for segment in bars.lines[2][0].get_segments()]
        assert widths == pytest.approx(2 * 1.97196 * cell.p_offload_sim_se.values, rel=1e-5)
    assert ax.get_xscale() == "log"
    assert {"100 kbps", "1 Mbps", "10 Mbps"} <= texts(figure)
    assert figure.get_figwidth() == COLUMN_INCHES
    assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 7
    pdf = (tmp_path / "figure.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_tau_star_is_marked_in_each_panel(drawn):
    _, figure = drawn({"x": "tau"}, slots=[1, 10, "optimal", 400], R0=[2e5, 1e6])
    assert [ax.texts[0].xy[0] for ax in figure.axes] == [1 / 198, 1 / 40]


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
        ({"policy": list(BUILT_IN), "beta": [0, 1], "slots": ["optimal", 1], "rc": [5, 50], "alpha": [3, 4]}, 4),
        ({"noise": ["off", -90], "world": ["cell", "plane"], "drops": 2}, 1),
    ],
)
def test_the_default_figure_shows_every_cell(drawn, grid, panels):
    ds, figure = drawn(**grid)
    assert len(figure.axes) == panels
    shown = ds.p_offload_refined if "noise" in grid else ds.p_offload
    assert set(shown.values.ravel()) <= {y for ax in figure.axes for line in ax.lines for y in line.get_ydata()}


def test_a_policy_looks_the_same_in_any_company_and_like_no_other():
    policies = [*BUILT_IN, *(f"mine.py:idea{i}" for i in range(6))]
    together = looks("policy", policies)
    assert len({look.color for look in together}) == len({look.marker for look in together}) == len(policies)
    assert [looks("policy", [policy])[0] for policy in BUILT_IN] == together[: len(BUILT_IN)]


def test_a_numeric_hue_gets_lighter_with_its_value():
    lightness = [sum(look.color) for look in looks("rc", [100, 10, np.inf, 30])]
    assert np.argsort(lightness).tolist() == [1, 3, 0, 2]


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
    assert b"/Subtype /Image" not in (tmp_path / "figure.pdf").read_bytes()


def test_validation(drawn):
    ds, figure = drawn({"kind": "validation"}, rc=[20, 50], drops=20)
    for ax, analysis in zip(figure.axes, (ds.p_offload, ds.p_offload_refined), strict=True):
        assert list(ax.containers[0].lines[0].get_ydata()) == pytest.approx((ds.p_offload_sim - analysis).values)


@pytest.mark.parametrize(("rc", "transmits"), [(30, True), (0, False)])
def test_each_transmitter_of_a_schedule_takes_one_slot_a_period(drawn, rc, transmits):
    _, figure = drawn({"kind": "schedule"}, slots=5, rc=rc)
    bars = sorted((round(bar.get_center()[1]), bar.get_x() // 5) for bar in figure.axes[1].patches)
    assert bool(bars) == transmits
    assert bars == [(row + 1, period) for row in range(len(bars) // 2) for period in (0, 1)]


def test_a_users_text_is_not_mathematics(drawn):
    _, figure = drawn({"title": r"$\nonsense{$"}, rc=[1, 2])
    assert figure.get_suptitle() == r"\$\nonsense{\$"
