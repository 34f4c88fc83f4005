"""The caption of a figure in Snakemake's report."""

import re

import pytest

from d2dpipe.figures.caption import caption
from d2dpipe.study.config.figure_entry import FIGURE_KINDS
from d2dpipe.study.config_reader import read_keywords
from d2dpipe.study.grid.demands import Demands
from tests.figures.helpers import SMALL, planned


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


@pytest.mark.parametrize(
    ("effort", "named"), [({"drops": 9}, "drops = 9"), ({"precision": 0.01}, "precision = 0.01")], ids=str
)
def test_a_caption_names_the_effort_as_its_user_gave_it(effort, named):
    text = caption(planned({}, **effort), read_keywords(SMALL | effort, (), Demands()).sweep).replace("\\", "")
    assert re.findall(r"(?:drops|precision) = [\d.]*\d", text) == [named]
