"""What is settled, or refused, before any work."""

import pickle

import pytest

from d2dpipe.figures.checks import figures_of
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.study.config_reader import read_config
from d2dpipe.study.grid.demands import Demands
from tests.common import ROOT
from tests.figures.helpers import planned, run_python

CONFIG = """sweeps:
  a:
    grid: {policy: "mine.py:tempered", gamma: [1, 2]}
    figures: {curve: {x: gamma}, one: {where: {gamma: 1}}}
"""


@pytest.mark.parametrize(
    ("entry", "grid", "message"),
    [
        (None, {"positions": "thomas"}, "no analysis holds with positions: thomas, and drops is 0; set drops"),
        ({"kind": "heatmap", "x": "rc", "y": "N_f"}, {"rc": 20, "nakagami_m": 2}, "nakagami_m: 2, and drops is 0"),
        ({"y": "p_offload"}, {"activity": 0.5}, "does not hold with activity: 0.5; show p_offload_refined"),
        ({"y": "p_hit_sim"}, {}, "drops is 0"),
        ({"y": "p_offload_bound"}, {}, "only the policy optimal"),
        ({"y": ["p_offload", "p_ofload"]}, {}, "p_ofload"),
        ({"y": ["p_offload", "transmitter_density"]}, {}, "differ in their unit"),
        ({"y": []}, {}, "one name or a list of names"),
        ({"kind": "heatmap", "x": "rc", "y": ["N_f", "side"]}, {"rc": 20}, "must be one parameter"),
        ({"kind": "validation"}, {}, "drops is 0"),
        ({"kind": "validation"}, {"scheduler": "spaced", "drops": 9}, "no analysis holds with scheduler: spaced"),
        ({"kind": "map", "x": "side"}, {}, "does not apply to a figure of kind map"),
        ({"kind": "map", "hue": "policy"}, {}, "success, slot"),
        ({"kind": "map"}, {"side": 4000}, "100,000 users, not 160,000"),
        ({"kind": "map"}, {"world": "plane", "scheduler": "spaced", "positions": "thomas"}, "cannot simulate the drop"),
        ({"kind": "schedule"}, {}, "up to 8 slots"),
        ({"kind": "schedule"}, {"slots": [2, 3]}, "does not say how to show the dimension slots"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused(entry, grid, message):
    with pytest.raises(ValueError, match=message):
        planned(entry, **grid)


def test_a_spec_travels_to_its_job_unchanged():
    spec = planned({"y": ["p_hit", "p_self"], "where": {"rc": [50, 20]}}, rc=[20, 50, 80])
    assert pickle.loads(pickle.dumps(spec)) == FigureSpec("lines", ("p_hit", "p_self"), x="rc", where={"rc": [1, 0]})


def test_checking_any_kind_loads_no_heavy_library():
    code = """import sys
from d2dpipe.study.config.figure_entry import FIGURE_KINDS
from tests.figures.helpers import planned
for kind in FIGURE_KINDS:
    entry = {"kind": kind, "theme": {"context": "talk", "palette": "colorblind", "font": "serif"}}
    planned(entry | ({"x": "rc", "y": "slots"} if kind == "heatmap" else {}), rc=20, slots=4, drops=5, measures="sinr")
print(*{"matplotlib", "numba", "pandas", "seaborn", "xarray"} & sys.modules.keys())
"""
    assert run_python(code, ROOT).split() == []


def test_a_figure_of_an_argument_that_is_taken_away_gets_one_short_line(tmp_path):
    (tmp_path / "mine.py").write_text("def tempered(q, parameters, gamma=1.0):\n    return q\n")
    (tmp_path / "study.yaml").write_text(CONFIG)
    study = read_config([tmp_path / "study.yaml"], {"policy": "uniform"}, Demands())
    assert figures_of(study)["a"].warnings == [
        f"under this --config, the figure {name} is left out: the sweep has no gamma" for name in ("curve", "one")
    ]


def test_the_appearance_alone_does_not_change_what_the_default_figure_shows():
    grid = {"rc": [20, 50, 80], "beta": [0, 1]}
    default, dressed = planned(None, **grid), planned({"title": "T", "size": [3, 2]}, **grid)
    assert dressed.semantics == default.semantics == {"x": "rc", "hue": "beta"}


def test_a_title_never_hides_that_the_default_figure_leaves_cells_out():
    grid = {name: [1, 2] for name in ("rc", "beta", "cache_size", "slots", "N_f", "side")}
    assert planned({"size": [7, 5]}, **grid).where == {"slots": [0]}
    with pytest.raises(ValueError, match="does not say how to show the dimension"):
        planned({"title": "T"}, **grid)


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
def test_a_bad_appearance_is_refused_before_any_work(entry, message):
    with pytest.raises(ValueError, match=message):
        planned(entry, rc=[0, 20, 50])
