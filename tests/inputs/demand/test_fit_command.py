"""What `d2dpipe fit` says about the file that it read."""

import yaml

from d2dpipe.commands.main import main
from tests.common import ROOT
from tests.docs.examples import blocks


def test_the_manual_shows_what_fit_prints_for_the_example_trace(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    (shown,) = blocks(ROOT / "docs/demand.md", "console")
    command, output = shown.split("\n", 1)
    assert main(command.split()[2:]) == 0
    assert capsys.readouterr() == (output, "")
    # The exponent from which the trace was drawn.
    assert abs(yaml.safe_load(output.split("\n\n")[1])["beta"] - 0.9) < 0.05


def test_every_flag_reaches_the_reader(tmp_path, capsys):
    (tmp_path / "table.txt").write_text("apple~1.200\npear~5\napple~7\n")
    flags = "--item 1 --count 2 --header false --separator ~ --decimal , --repeats first"
    assert main(["fit", str(tmp_path / "table.txt"), *flags.split()]) == 0
    said = capsys.readouterr()
    for part in "separated by '~'", "no header", "counts from column no. 2", "items kept: 2", "requests: 1,205":
        assert part in said.out
    assert said.err == ""


def test_fit_prints_a_warning_of_the_reader(tmp_path, capsys):
    (tmp_path / "ids.txt").write_text("7\n900\n7\n")
    assert main(["fit", str(tmp_path / "ids.txt")]) == 0
    assert capsys.readouterr().err.startswith("Warning: ids.txt: ")
