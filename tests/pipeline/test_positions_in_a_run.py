"""Positions from a table in the workflow: what identifies their cells, and what a job is handed."""

import gzip
import pickle

import pytest

from d2dpipe.pipeline.plan import Plan
from tests.common import ROOT

TOWN = (ROOT / "tests/inputs/positions/town_metres.csv").read_text()


@pytest.fixture
def steps(tmp_path, monkeypatch):
    def steps(**overrides):
        return Plan([tmp_path / "config/c.yaml"], overrides).steps

    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").mkdir()
    (tmp_path / "config/town.csv").write_text(TOWN)
    (tmp_path / "config/c.yaml").write_text("sweeps: {a: {grid: {positions: town.csv, drops: 5}, figures: {}}}")
    return steps


def test_a_cell_follows_the_points_and_not_the_form_of_the_file(steps, tmp_path):
    before = steps().keys()
    (tmp_path / "other.gz").write_bytes(gzip.compress(TOWN.replace("x,y", "a,b").replace(",", ";").encode()))
    assert steps(positions={"file": "other.gz", "x": "a", "y": "b"}).keys() == before
    (tmp_path / "config/town.csv").write_text(TOWN.replace("625.1", "625.2"))
    (changed,) = steps().keys() - before
    assert steps()[changed].step.rule == "simulate"


def test_digits_from_a_command_line_are_positions_and_its_faults_name_it(steps):
    assert steps(positions={"file": "config/town.csv", "x": "1", "y": "2"}).keys() == steps().keys()
    with pytest.raises(ValueError, match=r"^--config: .*there is no column 3"):
        steps(positions={"file": "config/town.csv", "x": "1", "y": "3"})


def test_a_planned_step_keeps_its_points_when_the_file_goes(steps, tmp_path):
    frozen = pickle.dumps([planned.step for planned in steps().values()])
    (tmp_path / "config/town.csv").unlink()
    assert pickle.loads(frozen)[1].setting.positions.points.xy.shape == (400, 2)
