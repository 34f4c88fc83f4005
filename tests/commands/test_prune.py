"""`d2dpipe prune` deletes only what no config uses."""

import re

import pytest

from d2dpipe.commands.main import main
from tests.pipeline.study import DEFAULTS, sweeps


def test_prune_deletes_only_unused_cells_and_only_when_told(done, capsys, monkeypatch):
    monkeypatch.chdir(done.folder)
    done.configure({"main": sweeps()["main"]}, DEFAULTS, "config/less.yaml")
    (done / "results/cells/notes.pack").touch()
    before = {path: path.read_bytes() for path in done.folder.glob("results/**/*") if path.is_file()}
    assert main(["prune", "config/less.yaml", "config/config.yaml", "--delete"]) == 0
    assert main(["prune", "config/less.yaml"]) == 0
    assert all(path.read_bytes() == content for path, content in before.items())
    listed = {done / name for name in re.findall(r"results/\S+\.pack", capsys.readouterr().out)}
    assert main(["prune", "config/less.yaml", "--delete"]) == 0
    assert {path for path, content in before.items() if not path.exists() or path.read_bytes() != content} == listed
    assert len(done.records()) == 2
    assert main(["status", "config/less.yaml"]) == main(["status"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["main", "2", "2", "0", "0", "up", "to", "date"] in rows
    assert ["mixed", "4", "1", "3", "0", "out", "of", "date"] in rows


@pytest.mark.system
def test_prune_keeps_the_used_part_of_a_pack(clone, monkeypatch, capsys):
    clone.configure({"a": {"grid": {"rc": [1, 2, 3], "policy": "uniform", "N_f": 5}, "figures": {}}})
    clone.snakemake()
    monkeypatch.chdir(clone.folder)
    assert main(["prune", "--delete", "--config", "rc=[1, 3]"]) == main(["status"]) == 0
    assert len(clone.store.packs()) == 1
    assert "1 cell to compute, and 2 to reuse" in capsys.readouterr().out
