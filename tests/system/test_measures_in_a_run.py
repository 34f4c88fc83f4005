"""Measures in the workflow: what is computed again, what fails, and what the files hold."""

import pandas as pd
import pytest
import xarray as xr

import d2dpipe
from tests.pipeline.project import Project

pytestmark = pytest.mark.system

GRID = {"N_f": 10, "side": 100, "policy": "popularity", "slots": 4}
MINE = """
import os

def note(name):
    with open("calls.log", "a") as log:
        print(name, file=log)

def users(rng, parameters):
    note("users")
    return 100 * rng.random((100, 2))

def longest(drop, parameters):
    '''longest link'''
    note("longest")
    return drop.length.max()

def scaled(drop, parameters):
    note("scaled")
    return drop.length * float(open("scale" + ".txt").read())

def raising(drop, parameters):
    return 1 / 0

def dying(drop, parameters):
    os._exit(3)
"""


class Study(Project):
    def run(self, measures, fails=False, **grid):
        """How often each of the user's functions was called."""
        self.grid = GRID | {"positions": "mine.py:users"} | grid
        self.measures = [name if name == "rate" else f"mine.py:{name}" for name in measures]
        self.configure({"a": {"grid": self.grid, "measures": self.measures, "figures": {}}}, path="a.yaml")
        (self / "calls.log").write_text("")
        self.outcome = self.command("run", "a.yaml", fails=fails)
        return pd.Series((self / "calls.log").read_text().split()).value_counts().to_dict()

    def assert_as_from_scratch(self):
        xr.testing.assert_identical(
            d2dpipe.load(self / "results/a.nc"), d2dpipe.sweep(**self.grid, measures=self.measures)
        )


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "scale.txt").write_text("2")
    return Study(tmp_path)


def test_only_what_changed_is_computed_and_in_one_pass(study):
    assert study.run(["longest"], drops=10) == {"users": 20, "longest": 10}
    both = ["longest", "scaled", "rate"]
    assert study.run(both, drops=10) == {"users": 10, "scaled": 10}
    assert study.run(both, drops=13) == {"users": 6, "longest": 3, "scaled": 3}
    study.edit("mine.py", "length.max()", "length.max() + 1")
    assert study.run(both, drops=13) == {"users": 13, "longest": 13}
    (study / "scale.txt").write_text("3")
    assert study.run(both, drops=13) == {"users": 13, "scaled": 13}
    study.edit("mine.py", "longest link", "farthest link")
    assert study.run(both, drops=13) == {}
    study.assert_as_from_scratch()
    assert study.dataset("a").longest_sim.long_name == "farthest link"

    table = pd.read_csv(study / "results/a.csv")
    assert len(table) == 1
    assert table.rate_sim_se[0] == pytest.approx(float(study.dataset("a").rate_sim_se))


def test_a_measure_that_raises_or_kills_its_interpreter_fails_alone(study):
    study.run(["longest", "raising", "dying", "scaled"], drops=10, fails=True)
    assert "mine.py:raising raised ZeroDivisionError" in study.outcome.text
    assert "in drop 0," in study.outcome.text
    assert "in the measure dying of" in study.outcome.text
    assert study.run(["longest", "scaled"], drops=10) == {}


def test_with_a_precision_measures_follow_the_cells_drops(study):
    calls = study.run(["longest"], precision=0.003)
    loose = int(study.dataset("a").n_drops)
    assert calls == {"users": 2 * loose, "longest": loose}
    study.command("prune", "a.yaml", "--delete")
    calls = study.run(["longest", "scaled"], precision=0.0015)
    tight = int(study.dataset("a").n_drops)
    assert calls == {"users": 2 * tight - loose, "longest": tight - loose, "scaled": tight}
    assert study.run(["longest", "scaled", "rate"], precision=0.0015) == {"users": tight}
    study.assert_as_from_scratch()
