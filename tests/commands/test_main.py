"""The help, the version and the errors of the `d2dpipe` command."""

import pytest

import d2dpipe
from d2dpipe.commands.main import main


@pytest.mark.parametrize("command", ["", "init", "run", "status", "prune", "fit"])
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert capsys.readouterr().out.startswith(f"usage: d2dpipe {command}")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"d2dpipe {d2dpipe.__version__}\n"


def test_an_error_is_one_message(tmp_path, capsys):
    assert main(["fit", str(tmp_path / "none.csv")]) == 1
    assert capsys.readouterr().err.startswith(f"Error: {tmp_path / 'none.csv'}")
