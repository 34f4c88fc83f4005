"""What a run says and writes for positions from a table."""

import json

import pandas as pd
import pytest

import d2dpipe
from tests.common import ROOT

pytestmark = pytest.mark.system

TOWN = (ROOT / "tests/inputs/positions/town_metres.csv").read_text()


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
    for text in clone.snakemake().text, clone.command("status").text:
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
    assert "config/town.csv, for positions; digest" in clone.command("init", "again", "--from", "results/data.nc").text
