"""Runs that are killed, and runs that are packed differently, end with the same numbers."""

import os
import random
import signal
import time

import pytest
import xarray as xr

import d2dpipe
from tests.pipeline.project import wait_for

pytestmark = pytest.mark.system

# It notes each call, so that the test can count what was computed twice.
COUNTED_POLICY = """
import time
def idea(q, parameters):
    with open("calls", "a") as calls:
        calls.write("x")
    time.sleep(0.1)
    return q
"""
CORES = 2


def test_kills_at_random_moments_cost_only_the_cells_in_progress(clone, monkeypatch):
    grid = {"policy": "mine.py:idea", "rc": list(range(10, 90)), "N_f": 20, "side": 200, "drops": 500}
    clone.configure({"a": {"grid": grid}})
    (clone / "config/mine.py").write_text(COUNTED_POLICY)
    moments, kills, kept = random.Random(), [], set()
    while len(kills) < 12 and not (clone / "results/figures/a/comparison.pdf").exists():
        run = clone.start("run", "--cores", CORES, module="d2dpipe")
        wait_for(lambda run=run: run.poll() is not None or "to compute" in run.log.read_text())
        kills.append(moments.uniform(0, 5))
        time.sleep(kills[-1])
        if run.poll() is None:
            os.killpg(run.pid, signal.SIGKILL)
        assert run.wait() in (0, -signal.SIGKILL), (kills, run.log.read_text())
        assert kept <= (kept := clone.records()), kills
    clone.command("run", "--cores", CORES)
    assert len(clone.records()) == 2 * len(grid["rc"]), kills
    assert len((clone / "calls").read_text()) <= len(grid["rc"]) + CORES * len(kills), kills
    assert "Nothing to be done" in clone.command("run").text
    (clone / "calls").unlink()  # from another folder the code writes another file, and would count this one as data
    monkeypatch.chdir(clone / "config")
    xr.testing.assert_identical(clone.dataset("a"), d2dpipe.sweep(**grid))


def test_an_interrupt_stops_the_run_and_the_next_one_resumes(clone):
    clone.configure({"a": {"grid": {"policy": "mine.py:idea", "rc": list(range(10, 110))}, "figures": {}}})
    (clone / "config/mine.py").write_text(COUNTED_POLICY)
    run = clone.start("--cores", CORES)
    wait_for(clone.records)
    os.killpg(run.pid, signal.SIGINT)
    clone.finish(run, fails=True)
    done = len(clone.records())
    assert 0 < done < 100
    assert clone.computes() == {"analyse": 100 - done}


@pytest.mark.parametrize(("cores", "cells_per_job"), [(1, None), (32, None), (2, 1)])
def test_no_packing_changes_a_number_with_own_parts_and_searches(clone, monkeypatch, cores, cells_per_job):
    grid = {
        "positions": ["poisson", "examples/my_network.py:crowd"],
        "scheduler": ["spaced", "examples/my_network.py:turns"],
        "objective": ["paper", "simulation"],
        "slots": 4,
        "side": 60,
        "rc": 20,
        "N_f": 10,
        "drops": 30,
    }
    exclude = [{"objective": "simulation", "scheduler": "examples/my_network.py:turns"}]
    clone.configure({"a": {"grid": grid, "exclude": exclude, "figures": {}}}, cells_per_job=cells_per_job)
    clone.snakemake("--cores", cores)
    monkeypatch.chdir(clone / "config")
    xr.testing.assert_identical(clone.dataset("a"), d2dpipe.sweep(**grid, exclude=exclude))
    assert clone.dataset("a").p_offload_sim.count() == 6
