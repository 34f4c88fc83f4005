"""`d2dpipe run` finds the config, and hands all else to Snakemake."""

import json
import os

import pytest

from d2dpipe.commands.main import main
from d2dpipe.pipeline.files import CONFIG_VARIABLE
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
