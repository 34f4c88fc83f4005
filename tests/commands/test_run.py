"""`d2dpipe run` finds the config, and hands all else to Snakemake."""

import json
import os

import pytest

from d2dpipe.commands.main import main
from d2dpipe.pipeline.files import CONFIG_VARIABLE
from tests.common import ROOT
from tests.pipeline.project import Project


@pytest.fixture
def handed_over(tmp_path, monkeypatch):
    """Runs the command in `tmp_path` up to where it becomes Snakemake, and gives the configs and Snakemake's flags."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(CONFIG_VARIABLE, "")
    flags = []
    monkeypatch.setattr(os, "execv", lambda _, command: flags.extend(command))

    def handed_over(*arguments):
        main(["run", *arguments])
        return json.loads(os.environ[CONFIG_VARIABLE]), flags

    return handed_over


@pytest.mark.system
def test_it_reads_utf16_and_passes_flags_on(tmp_path):
    project = Project(tmp_path)
    (project / "wide.yaml").write_text("sweeps: {é: {grid: {rc: [1, 2]}}}", encoding="utf-16")
    assert project.command("run", "wide.yaml", "-n").cells == 2
    assert not (project / "results/é.nc").exists()


@pytest.mark.parametrize("arguments", [["wide.yaml", "-n"], ["-n", "--configfile", "wide.yaml"], ["-n", "wide.yaml"]])
def test_the_config_is_kept_from_snakemake_wherever_it_stands(handed_over, tmp_path, arguments):
    (tmp_path / "wide.yaml").write_text("sweeps: {é: {grid: {rc: [1, 2]}}}", encoding="utf-16")
    configs, flags = handed_over(*arguments)
    assert configs == [str(tmp_path / "wide.yaml")]
    assert flags[-3:] == ["--cores", "all", "-n"]


def test_the_config_here_holds_in_another_directory(handed_over, tmp_path, capsys):
    main(["init"])
    (tmp_path / "out/.snakemake/locks").mkdir(parents=True)
    (tmp_path / "out/.snakemake/locks/0.input.lock").touch()
    configs, _ = handed_over("-d", "out")
    assert configs == [str(tmp_path / "config/config.yaml")]
    assert (tmp_path / "out/.snakemake/locks/0.input.lock").exists(), "it is another workflow's"
    main(["status", "-d", "out"])
    assert "\nfirst " in capsys.readouterr().out


@pytest.mark.system
def test_every_config_flag_counts_and_none_is_dropped(tmp_path):
    project = Project(tmp_path)
    (project / "c.yaml").write_text("sweeps: {a: {grid: {N_f: 20}, figures: {}}}")
    run = ("run", "c.yaml", "-n")
    assert project.command(*run, "--config", "rc=[10,20]", "-C", "alpha=[3,4,5]").cells == 6
    assert "--config gives rc twice" in project.command(*run, "-C", "rc=10", "-C", "rc=20", fails=True).text
    assert "precision 1e-07 would take" in project.command(*run, "-C", "precision=1e-7", fails=True).text
    two_files = ("--configfile", "c.yaml") * 2
    assert "only the last --configfile" in project.snakemake("-s", ROOT / "Snakefile", *two_files, fails=True).text


def test_status_and_prune_take_every_config_flag(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.yaml").write_text("sweeps: {a: {grid: {N_f: 20}, figures: {}}}")
    main(["status", "c.yaml", "--config", "rc=[10,20]", "--config", "alpha=[3,4,5]"])
    assert "\n6 cells to compute" in capsys.readouterr().out
    for flags in (["-C", "rc=10", "-C", "rc=20"], ["-C", "rc=10", "rc=20"]):
        assert main(["prune", "c.yaml", *flags]) == 1
        assert "--config gives rc twice" in capsys.readouterr().err


def test_a_read_only_folder_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path)
    monkeypatch.setattr(os, "execv", lambda *_: pytest.fail("it became Snakemake"))
    assert main(["run", "-d", str(tmp_path)]) == 1
    assert f"cannot write in {tmp_path}, which is read-only" in capsys.readouterr().err
