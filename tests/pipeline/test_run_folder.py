"""A run is taken for dead only where that is known."""

import errno
import fcntl
import json
import os
import socket
import subprocess
import sys

import pytest

from d2dpipe.commands.prune import check_that_no_run_goes_on
from d2dpipe.pipeline.run_folder import Life, RunFolder, runs_in


@pytest.fixture(scope="module")
def ended_process():
    process = subprocess.Popen([sys.executable, "-S", "-c", ""])
    process.wait()
    return process.pid


def leave_a_run(root, **owner):
    run = RunFolder(root, "00000001-ab")
    run.path.mkdir(parents=True)
    usual = {"user": "ada", "host": socket.gethostname(), "process": os.getpid(), "started": "noon", "has_flock": True}
    run.path.with_suffix(".lock").write_text(json.dumps(usual | owner))
    return run


def test_a_run_that_holds_its_lock_is_alive(tmp_path):
    RunFolder(tmp_path, "00000001-ab").hold()
    (run,) = runs_in(tmp_path)
    assert run.life() is Life.ALIVE
    with pytest.raises(ValueError, match=rf"a run is going on .* \(process {os.getpid()},"):
        check_that_no_run_goes_on(tmp_path)


def test_a_free_lock_means_death_on_this_node_even_if_the_process_number_is_in_use_again(tmp_path):
    assert leave_a_run(tmp_path).life() is Life.DEAD
    check_that_no_run_goes_on(tmp_path)


def test_a_free_lock_says_nothing_of_a_run_on_another_node(tmp_path, ended_process):
    assert leave_a_run(tmp_path, host="login2", process=ended_process).life() is Life.UNKNOWN
    with pytest.raises(ValueError, match=r"a run by ada on login2 .* d2dpipe run --unlock"):
        check_that_no_run_goes_on(tmp_path)


def test_a_run_of_an_earlier_version_does_not_say_where_it_is(tmp_path):
    run = leave_a_run(tmp_path)
    run.path.with_suffix(".lock").write_text("")
    assert run.life() is Life.UNKNOWN


def test_without_locks_the_process_tells(tmp_path, monkeypatch, ended_process):
    def fail(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", fail)
    assert leave_a_run(tmp_path / "a", has_flock=False).life() is Life.UNKNOWN
    assert leave_a_run(tmp_path / "b", has_flock=False, process=ended_process).life() is Life.DEAD
