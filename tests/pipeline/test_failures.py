"""Nothing is lost, and nothing wrong is kept."""

import os
import resource
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.pipeline.store import outcome_record
from tests.pipeline.project import FLAGS, POLICY, wait_for
from tests.pipeline.study import DEFAULTS

# It signals that it has started, and then waits for as long as the flag `hold` exists.
HELD_POLICY = """
import time
def idea(q, parameters):
    if parameters["rc"] == 3:
        flag("started").touch()
        while flag("hold").exists():
            time.sleep(0.05)
    return q
"""
DYING_POLICY = """
import os
def once():
    return not flag("died").exists() and not flag("died").touch()
def idea(q, parameters):
    if parameters["rc"] in (30, 40, 50) and flag("broken").exists():
        {30: lambda: os.kill(os.getpid(), 9), 40: lambda: os._exit(0), 50: lambda: bytes(10**18)}[parameters["rc"]]()
    return q
"""


def hold_a_run(clone):
    """Start a run of one job, and return it once one cell is done and the other is under way."""
    clone.configure({"a": {"grid": {"policy": "mine.py:idea", "rc": [2, 3], "N_f": 5}, "figures": {}}}, cells_per_job=2)
    (clone / "config/mine.py").write_text(FLAGS + HELD_POLICY)
    clone.flag("hold").touch()
    run = clone.start("--cores", "2")
    wait_for(clone.flag("started").exists)
    return run


@pytest.mark.system
def test_a_killed_run_resumes_and_keeps_its_finished_cells(clone, monkeypatch):
    run = hold_a_run(clone)
    assert "Directory cannot be locked" in clone.command("run", fails=True).text
    assert "a run is going on" in clone.command("prune", "--delete", fails=True).text
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    finished = clone.records()
    assert len(finished) == 1
    clone.flag("hold").unlink()
    clone.command("prune", "--delete")
    assert clone.command("run").cells == 1
    assert not list(clone.folder.glob(".snakemake/d2dpipe/*"))
    assert finished < clone.records()
    monkeypatch.chdir(clone / "config")
    xr.testing.assert_identical(clone.dataset("a"), d2dpipe.sweep(policy="mine.py:idea", rc=[2, 3], N_f=5))


@pytest.mark.system
def test_code_edited_during_a_run_is_not_stored_under_the_old_name(clone):
    run = hold_a_run(clone)
    clone.edit("config/mine.py", "return q", "return q[::-1]")
    clone.flag("hold").unlink()
    assert "mine.py was edited after this run started" in clone.finish(run, fails=True).text
    assert len(clone.records()) == 1


@pytest.mark.system
def test_a_full_disk_is_named_and_keeps_what_was_finished(clone):
    """A limit on the size of a file stands in for the disk: the small cell fits, and the large one does not."""
    grid = {"policy": "uniform", "N_f": [10, 200_000]}
    clone.configure({"a": {"grid": grid, "figures": {}}})
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (10**6, 10**6))
    assert clone.computes(fails=True, preexec_fn=limit) == {"analyse": 1}
    assert "File too large. The finished cells are kept" in clone.outcome.text
    assert clone.computes() == {"analyse": 1}
    xr.testing.assert_identical(clone.dataset("a"), d2dpipe.sweep(**grid))


@pytest.mark.system
def test_damaged_packs_are_named_and_only_their_lost_cells_are_recomputed(done):
    before = done.dataset("mixed")
    (shards,), analyses = done.folder.glob("results/cells/*-simulate-*"), done.folder.glob("results/cells/*-analyse-*")
    shards.write_bytes(shards.read_bytes()[:-100])
    pack = min(analyses)
    pack.write_bytes(pack.read_bytes().replace(b'"p_offload": 0.', b'"p_offload": 1.', 1))
    assert done.computes() == {"analyse": 1, "simulate": 1}
    for path in (shards, pack):
        assert f"{path.relative_to(done.folder)} is damaged or cut short" in done.outcome.text
    xr.testing.assert_identical(done.dataset("mixed"), before)

    assert "damaged" not in done.snakemake("-n", "--forceall").text, "it is named only once"


@pytest.mark.system
def test_a_run_with_a_failed_cell_ends_though_its_pipe_has_closed(clone):
    clone.configure({"a": {"grid": {"policy": "mine.py:idea", "rc": [2, 3], "N_f": 5}, "figures": {}}})
    (clone / "config/mine.py").write_text(
        FLAGS + HELD_POLICY.replace("return q", "return q if parameters['rc'] == 2 else 1 / 0")
    )
    clone.flag("hold").touch()
    command = [sys.executable, "-m", "d2dpipe", "run"]
    run = subprocess.Popen(
        command, cwd=clone.folder, env=clone.environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    try:
        wait_for(clone.flag("started").exists)
        run.stdout.close()
        clone.flag("hold").unlink()
        assert run.wait(timeout=60) == 1
    finally:
        run.kill()
    assert len(clone.records()) == 1
    assert not list(clone.folder.glob(".snakemake/locks/*"))


# Root may write anywhere, so this Snakemake is merely told that it may not.
WITH_READ_ONLY_RESULTS = """
import os
from snakemake.cli import main
access = os.access
def is_allowed(path, mode, **options):
    return not (mode & os.W_OK and "/results" in str(path)) and access(path, mode, **options)
os.access = is_allowed
main()
"""


@pytest.mark.system
def test_read_only_results_are_refused_only_if_there_is_something_to_write(done):
    command = (sys.executable, "-c", WITH_READ_ONLY_RESULTS, "--cores", "1")
    done.finish(done.start_program(*command))
    before = done.records()
    text = done.finish(done.start_program(*command, "--config", "alpha=3.3"), fails=True).text
    assert f"Error: cannot write in {done / 'results'}" in text
    assert "Traceback" not in text
    assert done.records() == before


@pytest.mark.system
def test_a_pack_that_cannot_be_opened_is_named_without_a_traceback(done):
    (done / "results/cells/00000001-lost.pack").symlink_to("nowhere")
    text = done.snakemake("-n", fails=True).text
    assert "results/cells/00000001-lost.pack" in text
    assert "Traceback" not in text


@pytest.mark.system
def test_a_helper_whose_edits_would_go_unnoticed_is_refused(clone):
    imports = {
        "plain": "from lib import helper; import scipy.stats",
        "by_name": "import importlib; importlib.import_module('lib.helper')",
        "by_path": "import sys; sys.path.append('config/lib'); import helper",
        "by_file": "import importlib.util as u; spec = u.spec_from_file_location('h', 'config/lib/helper.py')\n"
        "spec.loader.exec_module(u.module_from_spec(spec))",
    }
    (clone / "config/lib").mkdir()
    (clone / "config/lib/helper.py").touch()
    for name, line in imports.items():
        (clone / f"config/{name}.py").write_text(f"{line}\n{POLICY.replace('idea', name)}")
    clone.configure({"a": {"grid": {"policy": [f"{name}.py:{name}" for name in imports]}}})
    assert "lib/helper.py through sys.path or importlib" in clone.snakemake(fails=True).text
    assert "2 cells to compute, and 2 to reuse" in clone.command("status").text
    (clone / "config/lib/helper.py").write_text("edited = True")
    assert "4 cells to compute" in clone.command("status").text


@pytest.mark.system
def test_a_cell_that_kills_its_interpreter_costs_only_itself(clone):
    grid = {"policy": "mine.py:idea", "rc": [10, 20, 30, 40, 50, 60], "drops": 2}
    sweeps = {"a": {"grid": grid, "figures": {}}, "other": {"grid": grid | {"rc": 10}, "figures": {}}}
    clone.configure(sweeps, DEFAULTS, cells_per_job=10)
    (clone / "config/mine.py").write_text(FLAGS + DYING_POLICY)
    clone.flag("broken").touch()
    assert clone.computes(fails=True) == {"analyse": 3, "simulate": 3}
    for cause, distance in (
        ("killed by signal 9, perhaps for lack of memory", 30),
        ("with status 0", 40),
        ("memory", 50),
    ):
        assert f"{cause}\n  in the analysis of policy=mine.py:idea, R0=200000, rc={distance}," in clone.outcome.text
    assert [path.name for path in clone.folder.glob("results/*.nc")] == ["other.nc"]
    clone.flag("broken").unlink()
    assert clone.computes() == {"analyse": 3, "simulate": 3}


@pytest.mark.system
def test_a_killed_cell_is_tried_again_and_the_rest_of_its_batch_is_not(clone):
    clone.configure({"a": {"grid": {"policy": "mine.py:idea", "rc": [20, 30, 60]}, "figures": {}}}, cells_per_job=3)
    (clone / "config/mine.py").write_text(FLAGS + DYING_POLICY.replace('flag("broken").exists()', "once()"))
    assert clone.computes("--retries", "1") == {"analyse": 3}
    assert "tried again with more memory and time" in clone.outcome.text


@pytest.mark.system
def test_no_report_is_made_of_results_that_do_not_follow_the_config(done):
    outcome = done.snakemake("--report", "report.html", "--config", "rc=7", fails=True)
    assert "does not follow this config" in outcome.text
    assert not (done / "report.html").exists()


@pytest.mark.system
def test_a_simulation_of_another_caching_is_never_collected(clone):
    clone.configure({"a": {"grid": {"policy": "uniform", "drops": 5}, "figures": {}}}, DEFAULTS)
    clone.snakemake()
    ((key, shard),) = ((key, entry) for key, entry in clone.records() if key.stop_drop)
    (clone.store.folder / shard.pack).write_bytes(outcome_record(key, clone.store.outcome(shard), design=b"another"))
    next(clone.folder.glob("results/cells/*-analyse-*")).unlink()
    assert "simulated another caching" in clone.snakemake(fails=True).text
    assert clone.planned_jobs() == {"simulate": 1, "collect": 1}


@pytest.mark.system
def test_one_failing_cell_spares_the_rest_and_is_reported(done):
    (done / "config/mine.py").write_text(
        POLICY.replace("    return", "    assert parameters.R0 < 5e5, 'too fast'\n    return")
    )
    done.configure({"main": {"grid": {"R0": [1e5, 1e6], "policy": "mine.py:idea"}, "figures": {"curve": {}}}}, DEFAULTS)
    outcome, status = done.snakemake("--cores", "1", fails=True), done.command("status")
    (log,) = (log for log in done.folder.glob("results/logs/analysis/*") if "Traceback" in log.read_text())
    for text in (outcome.text, status.text):
        assert "policy mine.py:idea raised AssertionError: too fast" in text
        assert "Failed: mine.py, line " in text
        assert "policy=mine.py:idea, R0=1000000, rc=100" in text
        assert str(log.relative_to(done.folder)) in text
        assert (
            "Out of date, so do not use:\n  results/main.nc\n  results/main.csv\n  results/figures/main/curve.png"
            in text
        )
    assert status.text.splitlines()[1].split()[:5] == ["main", "2", "1", "0", "1"]

    outcome = done.snakemake("results/main.partial.nc")
    assert outcome.jobs == {"collect_partial": 1}
    assert "The finished cells are in results/main.partial.nc" in outcome.text
    with pytest.warns(UserWarning, match="partial"):
        partial = d2dpipe.load(done / "results/main.partial.nc")
    assert np.isnan(partial.p_offload).values.tolist() == [False, True]
    assert (partial.complete, partial.unfinished_cells) == ("no", 1)

    done.snakemake("results/main.nc", "--config", "R0=[1e5]")
    assert not (done / "results/main.partial.nc").exists()


@pytest.mark.system
def test_a_run_after_a_killed_forced_run_finishes_it_and_mixes_in_no_older_cell(clone, monkeypatch):
    grid = {"policy": "mine.py:idea", "rc": [2, 3, 4], "drops": 2} | DEFAULTS
    sweeps = {"a": {"grid": grid}, "b": {"grid": grid | {"rc": 5}}, "spared": {"grid": grid | {"rc": 6}}}
    clone.configure({name: sweep | {"figures": {}} for name, sweep in sweeps.items()})
    (clone / "config/mine.py").write_text(
        FLAGS + HELD_POLICY.replace("return q", "return q[::-1] if flag('reversed').exists() else q")
    )
    clone.snakemake()
    clone.flag("reversed").touch()
    clone.flag("started").unlink()
    clone.flag("hold").touch()
    run = clone.start("results/a.nc", "results/b.nc", "--cores", "1", "--forceall")
    wait_for(clone.flag("started").exists)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    clone.flag("hold").unlink()
    assert "4 cells to compute, and 1 to reuse" in clone.command("run").text
    monkeypatch.chdir(clone.folder)
    for name in "ab":
        fresh = d2dpipe.sweep(**sweeps[name]["grid"] | {"policy": "config/mine.py:idea"})
        assert clone.dataset(name).p_offload_sim.values.tolist() == fresh.p_offload_sim.values.tolist()
