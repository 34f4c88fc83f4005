"""Positions from a table in the workflow: what identifies their cells, and what a run says and writes."""

import gzip
import json
import pickle

import pandas as pd
import pytest

import d2dpipe
from d2dpipe.pipeline.planning.plan import Plan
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


@pytest.mark.system
def test_a_run_says_how_it_read_them_and_speaks_each_doubt_once(clone):
    (clone / "config/town.csv").write_text(TOWN)
    (clone / "config/mine.py").write_text("def few(rng, parameters):\n    return rng.random((40, 2))\n")
    frames = {"file": "examples/synthetic_users.csv", "frame": "frame"}
    data = {
        "grid": {"positions": ["town.csv", frames], "policy": ["optimal", "uniform"]},
        "exclude": [{"positions": "town.csv", "policy": "uniform"}],
        "figures": {"map": {"kind": "map", "where": {"positions": frames, "policy": "optimal"}}},
    }
    doubtful = {"grid": {"positions": "mine.py:few", "rc": [0.1, 50]}, "figures": {}}
    clone.configure({"data": data, "doubtful": doubtful}, {"drops": 5, "N_f": 20, "noise": "off"})
    for text in clone.snakemake().text, clone.snakemake().text:
        assert "town.csv: 400 users in 1 frame, side 995.4 m, density 0.0004037055 users/m²" in text
        assert "3 frames of 70 to 110 users" in text
        assert "coordinate along positions" in text
        warnings = [line.split(": ")[1].split()[0] for line in text.splitlines() if line.startswith("Warning for")]
        assert warnings == ["rc", "density", "positions"]
    ds = clone.dataset("data")
    in_process = d2dpipe.sweep(positions=clone / "config/town.csv", drops=5, N_f=20, noise="off")
    assert ds.p_offload_sim[0, 0].item() == in_process.p_offload_sim.item()
    assert json.loads(ds.attrs["input_digests"])["points of town.csv"] in in_process.attrs["input_digests"]
    table = pd.read_csv(clone / "results/data.csv")
    assert table.groupby("positions").side.first()["town.csv"] == 995.4
    assert (clone / "results/figures/data/map.png").exists()
