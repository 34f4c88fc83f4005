"""A run recomputes the cells whose own code read a file that has changed, and never blends two versions of it."""

import shutil

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.state import State
from tests.common import ROOT
from tests.pipeline.project import Project

CODE = """
from pathlib import Path
import numpy as np
import pytest
HERE = Path(__file__).parent

def town(rng, parameters):
    print("called", file=open(HERE / "town.log", "a"))
    return np.loadtxt(HERE / f"town_{parameters.rc:.0f}.txt")

def tilted(q, parameters):
    weights = q ** np.loadtxt(HERE / "tilt.txt")
    return weights / weights.sum()
"""
SMALL = {"N_f": 5, "side": 80, "density": 40 / 80**2}


def write_town(project, name, seed):
    np.savetxt(project / f"config/{name}", 80 * np.random.default_rng(seed).random((40, 2)))


def configure(project, drops):
    grid = {"positions": "mine.py:town", "policy": ["uniform", "mine.py:tilted"], "rc": [20, 30], "drops": drops}
    project.configure({"a": {"grid": grid | SMALL, "figures": {}}})
    return grid | {"positions": "config/mine.py:town", "policy": ["uniform", "config/mine.py:tilted"]}


def to_do(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    steps = [planned.step for planned in State(Plan([project / "config/config.yaml"], {})).todo.values()]
    return {(step.rule, str(step.cell.point.policy), step.cell.point.rc) for step in steps}


@pytest.mark.system
def test_an_edit_recomputes_just_the_cells_that_read_the_file_and_no_drops_blend(tmp_path, monkeypatch):
    project = Project(tmp_path / "study")
    (project / "config").mkdir(parents=True)
    (project / "config/mine.py").write_text(CODE)
    (project / "config/tilt.txt").write_text("0.5")
    write_town(project, "town_20.txt", 1)
    write_town(project, "town_30.txt", 2)
    configure(project, drops=10)
    project.command("run")

    moved = project.copy(tmp_path / "moved")
    shutil.rmtree(project.folder)
    (moved / "config/town.log").unlink()
    assert to_do(moved, monkeypatch) == set()

    write_town(moved, "town_30.txt", 3)
    assert to_do(moved, monkeypatch) == {("simulate", "uniform", 30), ("simulate", "mine.py:tilted", 30)}
    (moved / "config/tilt.txt").write_text("2")
    tilted = {(rule, "mine.py:tilted", rc) for rule in ("analyse", "simulate") for rc in (20, 30)}
    assert to_do(moved, monkeypatch) == {("simulate", "uniform", 30), *tilted}

    grid = configure(moved, drops=25)
    moved.command("run")
    fresh = d2dpipe.sweep(**grid, **SMALL)
    stored = moved.dataset("a")
    xr.testing.assert_equal(stored.p_offload_sim.variable, fresh.p_offload_sim.variable)
    assert "data config/town_30.txt" in stored.attrs["input_digests"]
    assert "town.log" not in stored.attrs["input_digests"]


@pytest.mark.system
def test_a_partial_dataset_leaves_out_the_cells_whose_data_has_changed(tmp_path):
    project = Project(tmp_path)
    project.configure({"a": {"grid": {"policy": ["uniform", "mine.py:tilted"], "N_f": 5}, "figures": {}}})
    (project / "config/mine.py").write_text(CODE)
    (project / "config/tilt.txt").write_text("0.5")
    project.command("run")
    (project / "config/tilt.txt").write_text("2")
    project.snakemake("results/a.partial.nc", "--snakefile", ROOT / "Snakefile")
    partial = project.dataset("a.partial")
    assert partial.p_offload.notnull().values.tolist() == [True, False]
    assert partial.unfinished_cells == 1


@pytest.mark.system
def test_code_that_walks_the_whole_study_is_recomputed_for_a_new_file_and_not_for_the_run(tmp_path, monkeypatch):
    project = Project(tmp_path)
    project.configure({"a": {"grid": {"policy": "mine.py:walk", "N_f": 5, "rc": 20}, "figures": {}}})
    walk = "[os.path.isfile(f'{folder}/{name}') for folder, _, names in os.walk('.') for name in names]"
    (project / "config/mine.py").write_text(f"import os\ndef walk(q, parameters):\n    {walk}\n    return q\n")
    project.snakemake("--snakefile", ROOT / "Snakefile")
    assert to_do(project, monkeypatch) == set()
    (project / "config/sites").mkdir()
    (project / "config/sites/1.txt").touch()
    assert len(to_do(project, monkeypatch)) == 1
