"""What is settled, or refused, before any work."""

import pickle
import re
import shutil
import subprocess
import sys

import pytest

from d2dpipe.figures.caption import caption
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.study.config.figure_entry import FIGURE_KINDS
from d2dpipe.study.config_reader import read_keywords
from d2dpipe.study.grid.demands import Demands
from tests.common import ROOT, users_environment
from tests.docs.examples import blocks
from tests.figures.looking import SMALL, planned

PAGE = ROOT / "docs/figures.md"


@pytest.mark.parametrize("entry", [None, {"x": "rc"}, {"kind": "heatmap", "x": "rc", "y": "beta"}], ids=str)
@pytest.mark.parametrize(
    ("grid", "variable"),
    [
        ({}, "p_offload"),
        ({"drops": 10}, "p_offload"),
        ({"activity": [0.5, 1], "drops": 10}, "p_offload_refined"),
        ({"duplex": ["full", "half"], "exclude": [{"duplex": "half"}]}, "p_offload"),
        ({"positions": ["poisson", "thomas"], "drops": 10}, "p_offload_sim"),
        ({"shadowing": 8, "drops": 10}, "p_offload_sim"),
        ({"scheduler": ["random", "spaced"]}, "p_offload_refined"),
        ({"objective": ["paper", "refined"], "drops": 10}, "p_offload_refined"),
        ({"objective": ["paper", "refined", "simulation"], "drops": 10}, "p_offload_sim"),
    ],
    ids=str,
)
def test_the_default_variable(entry, grid, variable):
    assert planned(entry, rc=[20, 50, 80], beta=[0.5, 1], **grid).variables == (variable,)


def test_only_the_cells_that_are_shown_choose_the_variable():
    grid = {"rc": [20, 50], "beta": [0, 1], "positions": ["poisson", "thomas"], "drops": 10}
    assert planned({"where": {"positions": "poisson"}}, **grid).variables == ("p_offload",)
    gain = {"kind": "heatmap", "x": "rc", "y": "beta", "where": {"positions": "poisson"}}
    assert planned(gain | {"baseline": {"positions": "thomas"}}, **grid).variables == ("p_offload_sim",)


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


@pytest.mark.parametrize("kind", FIGURE_KINDS)
def test_a_caption_gives_the_fixed_parameters_that_the_figure_depends_on(kind):
    needs_drops = kind in ("validation", "distribution")
    grid = {"rc": 20, "slots": 4, "drops": 5 if needs_drops else 0}
    measures = ["sinr"] if needs_drops else []
    spec = planned({"kind": kind} | ({"x": "rc", "y": "slots"} if kind == "heatmap" else {}), measures=measures, **grid)
    text = caption(spec, read_keywords(SMALL | grid, (), Demands(), measures=measures).sweep).replace("\\", "")
    assert "rc = 20 m" in text
    assert ("side = 100 m" in text) == (needs_drops or kind in ("map", "schedule"))
    assert "cluster_size" not in text


def run(code, folder):
    return subprocess.check_output(
        [sys.executable, "-c", code], cwd=folder, env=users_environment(), timeout=100, text=True
    )


def test_checking_any_kind_loads_no_heavy_library():
    code = """import sys
from d2dpipe.study.config.figure_entry import FIGURE_KINDS
from tests.figures.looking import planned
for kind in FIGURE_KINDS:
    entry = {"kind": kind, "theme": {"context": "talk", "palette": "colorblind", "font": "serif"}}
    planned(entry | ({"x": "rc", "y": "slots"} if kind == "heatmap" else {}), rc=20, slots=4, drops=5, measures="sinr")
print(*{"matplotlib", "numba", "pandas", "seaborn", "xarray"} & sys.modules.keys())
"""
    assert run(code, ROOT).split() == []


def test_the_manual_lists_every_kind():
    assert [kind for kind in FIGURE_KINDS if f"\n| `{kind}` " not in PAGE.read_text(encoding="utf-8")] == []


def test_the_manuals_new_kind_takes_one_file(tmp_path):
    shutil.copytree(ROOT / "d2dpipe", tmp_path / "d2dpipe", ignore=shutil.ignore_patterns("*.nb?"))
    (tmp_path / "d2dpipe/figures/kinds/bars.py").write_text(blocks(PAGE, "python")[-1], encoding="utf-8")
    code = """import d2dpipe
ds = d2dpipe.sweep(policy=["uniform", "popularity"], N_f=30)
print([bar.get_height() for bar in d2dpipe.plot(ds, kind="bars").axes[0].patches] == list(ds.p_offload.values))
"""
    assert run(code, tmp_path).split() == ["True"]


@pytest.mark.parametrize(
    ("effort", "named"), [({"drops": 9}, "drops = 9"), ({"precision": 0.01}, "precision = 0.01")], ids=str
)
def test_a_caption_names_the_effort_as_its_user_gave_it(effort, named):
    text = caption(planned({}, **effort), read_keywords(SMALL | effort, (), Demands()).sweep).replace("\\", "")
    assert re.findall(r"(?:drops|precision) = [\d.]*\d", text) == [named]
