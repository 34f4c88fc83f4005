"""A run survives a killed Snakemake, another workflow in its folder, and a disk without locks."""

import json
import os
import pickle
import signal
import subprocess
import sys

import psutil
import pytest
import xarray as xr

import d2dpipe
from tests.pipeline.project import FLAGS, wait_for
from tests.pipeline.without_flock import break_flock, needs_linux

pytestmark = pytest.mark.system

# The first job to reach rc=3 notes its process, and waits for as long as the flag `hold` exists.
HELD_ONCE = """
import os, time
def idea(q, parameters):
    if parameters.rc == 3 and not flag("held").exists():
        flag("job").write_text(str(os.getppid()))
        flag("held").touch()
        while flag("hold").exists():
            time.sleep(0.05)
    return q
"""


@pytest.fixture
def held(clone):
    """This is a run of one job, with one cell done, one under way and one to come."""
    grid = {"policy": "mine.py:idea", "rc": [2, 3, 4], "N_f": 5}
    sweeps = {"a": {"grid": grid}, "b": {"grid": grid | {"rc": 9}}}
    clone.configure({name: sweep | {"figures": {}} for name, sweep in sweeps.items()}, cells_per_job=3)
    (clone / "config/mine.py").write_text(FLAGS + HELD_ONCE)
    clone.flag("hold").touch()
    run = clone.start("results/a.nc", "--cores", "1")
    wait_for(clone.flag("held").exists)
    yield run
    clone.flag("hold").unlink(missing_ok=True)
    run.wait(120)


def held_job(clone):
    return psutil.Process(int(clone.flag("job").read_text()))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_job_outlives_its_snakemake_and_its_folder_and_another_workflows_lock_stays(clone, held):
    held.kill()
    held.wait()
    theirs = clone / ".snakemake/locks/7.output.lock"
    theirs.write_text("theirs.txt\n")
    assert "Resuming an interrupted run" in clone.command("run", "results/b.nc").text
    assert not list(clone.folder.glob(".snakemake/d2dpipe/*"))
    assert list(theirs.parent.iterdir()) == [theirs]

    job = held_job(clone)
    clone.flag("hold").unlink()
    wait_for(lambda: has_ended(job), seconds=60)
    assert [entry.failed for _, entry in clone.store.scan(clone.store.packs())] == [False] * 4
    assert clone.command("run").cells == 0


def test_a_run_on_another_node_is_named_and_left_alone_until_its_user_unlocks(clone, held):
    os.killpg(held.pid, signal.SIGKILL)
    held.wait()
    (owner,) = clone.folder.glob(".snakemake/d2dpipe/*.lock")
    owner.write_text(json.dumps(json.loads(owner.read_text()) | {"user": "ada", "host": "login2"}))
    text = clone.command("run", fails=True).text
    assert f"a run by ada on login2 (process {held.pid}," in text
    assert "d2dpipe run --unlock" in text
    assert owner.with_suffix("").exists()
    clone.command("run", "--unlock")
    assert not owner.exists()
    assert clone.command("run").cells == 3


def test_a_job_that_is_stopped_from_outside_names_its_cell_and_stores_no_failure(clone, held):
    held_job(clone).terminate()
    text = clone.finish(held, fails=True).text
    assert "A job was stopped by signal 15: cancelled, preempted or out of time\n  in the analysis of" in text
    assert "rc=3" in text
    assert [entry.failed for _, entry in clone.store.scan(clone.store.packs())] == [False]


def test_ctrl_c_ends_with_what_was_kept_and_how_to_go_on(clone, held):
    os.killpg(held.pid, signal.SIGINT)
    text = clone.finish(held, fails=True).text
    assert text.splitlines()[-2:] == [
        "Interrupted, with 1 of 3 cells done. All that was finished is kept.",
        "To go on, run the same command again.",
    ]
    assert "Error" not in text
    assert "Traceback" not in text


@needs_linux
def test_the_workflow_load_and_plot_work_on_a_disk_without_locks(clone):
    grid = {"policy": "uniform", "rc": [20, 30], "N_f": 5}
    clone.configure({"a": {"grid": grid}})
    clone.snakemake(preexec_fn=break_flock)
    assert (clone / "results/figures/a/comparison.png").exists()
    script = """
import pickle, sys, d2dpipe, pytest, xarray
pytest.raises(OSError, xarray.open_dataset, "results/a.nc")
ds = d2dpipe.load("results/a.nc")
d2dpipe.plot(ds).savefig("mine.png")
sys.stdout.buffer.write(pickle.dumps(ds))
"""
    pickled = subprocess.check_output([sys.executable, "-c", script], cwd=clone.folder, preexec_fn=break_flock)
    xr.testing.assert_identical(pickle.loads(pickled), d2dpipe.sweep(**grid))
