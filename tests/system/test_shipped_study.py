"""The study in config/config.yaml, as `make` runs it."""

import os
import pty
import re
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.system


def make(clone):
    """Run `make` with the environment of the tests, which the same Makefile installs, in place of a new one."""
    programs = Path(sys.executable).parent
    return clone.finish(clone.start_program("make", "--assume-old=.venv/installed-base", f"BIN={programs}"))


def test_it_is_short_and_quiet_and_draws_every_figure(clone):
    outcome = make(clone)
    lines = outcome.text.splitlines()
    assert len(lines) <= 100
    assert max(map(len, lines)) <= 500
    assert "warning" not in outcome.text.lower()
    assert len(list(clone.folder.glob("results/figures/*/*.png"))) == outcome.jobs["plot"] >= 12
    assert "Nothing to be done" in make(clone).text


@pytest.mark.parametrize("size", [(40, 120), (0, 0)], ids=["usual", "of no size"])
def test_a_terminal_shows_one_bar(clone, size):
    clone.configure({"a": {"grid": {"rc": list(range(10, 70))}, "figures": {}}})
    clone.snakemake("--config", "rc=[10, 11]")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, size)
    command = [sys.executable, "-m", "snakemake", "--cores", "2"]
    run = subprocess.Popen(command, cwd=clone.folder, env=clone.environment, stdout=theirs, stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # reading ends with an error once the run has closed the terminal
        while part := os.read(ours, 4096):
            shown += part
    assert run.wait() == 0
    (bar,) = (line for line in shown.decode().split("\n") if "%|" in line)
    assert re.search(r"\d+/58 cells done, 2 reused, about .* left", bar)
    assert "58/58 cells done" in bar
