import json
import os
import re

import pytest
import yaml

import d2dpipe
from d2dpipe.commands.main import main
from d2dpipe.pipeline.files import CONFIG_VARIABLE
from tests.common import ROOT
from tests.docs.links import assert_has_the_manual
from tests.pipeline.study import DEFAULTS, sweeps


@pytest.mark.parametrize("command", ["", "init", "run", "status", "prune", "fit"])
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert capsys.readouterr().out.startswith(f"usage: d2dpipe {command}")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"d2dpipe {d2dpipe.__version__}\n"


def test_init_keeps_what_is_there(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "profiles/slurm/config.yaml").read_bytes() == (ROOT / "profiles/slurm/config.yaml").read_bytes()
    (tmp_path / "config/config.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "config/config.yaml").read_text() == "mine"


def test_init_writes_the_manual_and_names_a_page_that_is_out_of_date(tmp_path, capsys):
    main(["init", str(tmp_path)])
    assert_has_the_manual(tmp_path)
    (tmp_path / "docs/results.md").write_text("older")
    capsys.readouterr()
    main(["init", str(tmp_path)])
    assert re.findall(r"(\w+\.md), which differs", capsys.readouterr().out) == ["results.md"]
    assert (tmp_path / "docs/results.md").read_text() == "older"


@pytest.mark.parametrize("arguments", [["wide.yaml", "-n"], ["-n", "--configfile", "wide.yaml"], ["-n", "wide.yaml"]])
def test_run_reads_utf16_and_passes_flags_on(clone, arguments):
    (clone / "wide.yaml").write_text("sweeps: {é: {grid: {rc: [1, 2]}}}", encoding="utf-16")
    assert clone.command("run", *arguments).cells == 2


def test_the_config_here_holds_in_another_directory(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["init"])
    (tmp_path / "out/.snakemake/locks").mkdir(parents=True)
    (tmp_path / "out/.snakemake/locks/0.input.lock").touch()
    monkeypatch.setenv(CONFIG_VARIABLE, "")
    monkeypatch.setattr(os, "execv", lambda *_: None)
    main(["run", "-d", "out"])
    assert json.loads(os.environ[CONFIG_VARIABLE]) == [str(tmp_path / "config/config.yaml")]
    assert (tmp_path / "out/.snakemake/locks/0.input.lock").exists(), "it is another workflow's"
    main(["status", "-d", "out"])
    assert "\nfirst " in capsys.readouterr().out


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


def test_prune_keeps_the_used_part_of_a_pack(clone, monkeypatch, capsys):
    clone.configure({"a": {"grid": {"rc": [1, 2, 3], "policy": "uniform", "N_f": 5}, "figures": {}}})
    clone.snakemake()
    monkeypatch.chdir(clone.folder)
    assert main(["prune", "--delete", "--config", "rc=[1, 3]"]) == main(["status"]) == 0
    assert len(clone.store.packs()) == 1
    assert "1 cell to compute, and 2 to reuse" in capsys.readouterr().out


def test_fit_prints_parameters_that_a_config_takes(tmp_path, capsys):
    rows = "".join(f"f{i},{1e12 * (i + 20) ** -2.5}\n" for i in range(1, 301))
    (tmp_path / "synthetic.csv").write_text(f"name,n\n{rows}")
    assert main(["fit", str(tmp_path / "synthetic.csv"), "--plot", str(tmp_path / "fit.png")]) == 0
    pasted = yaml.safe_load(capsys.readouterr().out.split("\n\n")[-1])
    assert pasted == pytest.approx({"N_f": 300, "beta": 2.5, "zipf_shift": 20}, rel=1e-4)
    assert d2dpipe.sweep(**pasted, policy="uniform").n_files == 300
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_an_error_is_one_message(tmp_path, capsys):
    assert main(["fit", str(tmp_path / "none.csv")]) == 1
    assert capsys.readouterr().err.startswith(f"Error: {tmp_path / 'none.csv'}")
