"""The tutorial and the README's example give what they show. `python -m tests.docs.tutorial` renews what they show."""

import re

import pytest

import d2dpipe
from tests.common import ROOT
from tests.docs.examples import TUTORIAL
from tests.docs.tutorial import README, Reader, readme_example, steps

pytestmark = pytest.mark.system


def says(words, page=TUTORIAL):
    return words in " ".join(page.read_text(encoding="utf-8").split())


def follow(reader, step):
    shown = reader.follow(step)
    assert shown.printed == (step["output"] or "")
    assert (shown.picture is None) == (step["picture"] is None)


def check_findings(idea, crowd):
    assert says("keeping 20 of the 1000 files comes within 2% of the optimum")
    optimum, mine = idea.p_offload.sel(keep=20).values
    assert 0.98 * optimum < mine < optimum

    assert says(f"{crowd.p_offload_sim.sel(scheme='proposed').idxmax('keep'):.0f} is the best of these values")
    assert (crowd.p_offload_sim_se <= 0.001).all()
    crowd = crowd.sel(keep=40)
    assert says("`unscheduled` looks fast only because")
    assert crowd.delay_sim.idxmin("scheme") == crowd.p_offload_sim.idxmin("scheme") == "unscheduled"

    def gain(baseline, variable):
        return d2dpipe.compare(crowd, baseline=baseline, variable=variable).sel(scheme="proposed")

    assert says(f"offloads about {gain('popularity', 'p_offload_sim').gain:.0f}% more than `popularity`")
    assert says("cannot be told from that of the paper's design")
    tie = gain("paper", "p_offload_sim")
    assert abs(tie.gain) < 2 * tie.gain_se
    assert says(f"downloads take about {gain('paper', 'delay_sim').gain:.0f}% longer")


def check_the_cluster_step(reader):
    """tests/cluster submits real jobs with this profile."""
    old, new = re.search(r"Change\s`(.*?)` to `(.*?)` in the config", TUTORIAL.read_text(encoding="utf-8")).groups()
    reader.project.edit("config/config.yaml", old, new)
    jobs = reader.project.command(*reader.for_the_cluster, "-n").jobs
    assert jobs["simulate"]
    assert not jobs["analyse"]


def test_the_tutorial(tmp_path):
    reader = Reader(tmp_path)
    for step in steps(TUTORIAL):
        follow(reader, step)
    pictures = {TUTORIAL.parent / step["picture"] for step in steps(TUTORIAL) if step["picture"]}
    assert pictures == set(ROOT.glob("docs/tutorial/*"))
    for path in re.findall(r'[`"]((?:results|config|profiles|docs)/[\w./]*)', TUTORIAL.read_text(encoding="utf-8")):
        assert (reader.project / path).exists()
    assert says(f"The run computes only {reader.runs[1].cells} cells")
    check_findings(reader.project.dataset("idea"), reader.project.dataset("crowd"))
    check_the_cluster_step(reader)


def test_the_readme(tmp_path):
    reader = Reader(tmp_path)
    follow(reader, readme_example())
    p = reader.names["ds"].p_offload_sim
    plain = p.sel(policy="popularity", scheduler="random")
    by_scheduler = p.sel(policy="popularity", scheduler="spaced") - plain
    by_caching = p.sel(policy="optimal", scheduler="random") - plain
    assert says("At low rates the scheduler gains more, and at high rates the caching does", README)
    assert by_scheduler[0] > by_caching[0] > 0
    assert by_caching[-1] > by_scheduler[-1] > 0
