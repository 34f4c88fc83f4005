"""Never a stale number, never a wasted job."""

import os
import random
import shutil
import time

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.state import State
from d2dpipe.pipeline.store import outcome_record
from tests.pipeline.project import REVERSIBLE, Project
from tests.pipeline.study import DEFAULTS, sweeps

# Jobs have the clone on their path, so they run this as they start. It is no part of the code that they digest.
DROPS_SPY = """
import os, sys
if "--threads" in sys.argv + sys.orig_argv:
    from d2dpipe.simulation import run
    def spy(*arguments, simulate=run.simulate, **options):
        open(os.environ["DROPS_LOG"], "w").write("%d %d" % arguments[-2:])
        return simulate(*arguments, **options)
    run.simulate = spy
"""
COUNTING = """
def counted(rng, parameters):
    print(end=".", file=open("calls.log", "a"))
    return 100 * rng.random((100, 2))
"""
JOBS_AFTER_AN_EDIT = {
    "d2dpipe/figures/theme.py": {"plot": 1},
    "d2dpipe/model/refined_offloading.py": {"analyse": 4, "collect": 2, "plot": 1},
    "d2dpipe/model/popularity.py": {"analyse": 4, "simulate": 1, "collect": 2, "plot": 1},
    "d2dpipe/design/policies/interior_point.py": {"analyse": 1, "collect": 1},
    "d2dpipe/simulation/kernel/nearest_holder.py": {"simulate": 1, "collect": 1},
    "config/mine.py": {"analyse": 1, "collect": 1},
}


def changed(project, sweep, **grid):
    config = sweeps()
    config[sweep]["grid"] |= grid
    project.configure(config, DEFAULTS)


def test_a_shared_cell_runs_once(first_run):
    project, outcome = first_run
    assert sorted(bool(key.stop_drop) for key, _ in project.records()) == [False] * 4 + [True]
    assert (outcome.cells, outcome.jobs["collect"], outcome.jobs["plot"]) == (5, 2, 1)


@pytest.mark.system
def test_other_cores_comments_and_respelt_values_run_nothing(done):
    changed(done, "main", R0=["1e5", "1 MBPS"], beta=1.0, rc="0.1 km", N_f="12.0")
    for path in done.folder.glob("d2dpipe/**/*.py"):
        path.write_text(f"# a comment\n{path.read_text(encoding='utf-8')}", encoding="utf-8")
    for path in (*done.folder.glob("workflow/**/*"), done / "config/config.yaml"):
        path.touch()
    done.edit("d2dpipe/model/offloading.py", "The paper's analysis.", "The analysis.")
    assert "Nothing to be done" in done.snakemake("--cores", "5").text


@pytest.mark.system
def test_a_new_value_runs_its_cell_and_its_sweep_even_while_a_notebook_reads_it(done):
    before = done.dataset("main")
    with xr.open_dataset(done / "results/main.nc") as held_open:
        changed(done, "main", R0=[1e5, 1e6, 3e5])
        planned = done.planned_jobs()
        assert done.computes() == {"analyse": 1}
        assert done.outcome.jobs == planned == {"analyse": 1, "collect": 1, "plot": 1}
        assert "1 cell to compute, and 5 to reuse. That takes about" in done.outcome.text
        xr.testing.assert_identical(held_open.load(), before)
    assert done.dataset("main").R0.values.tolist() == [1e5, 1e6, 3e5]


@pytest.mark.system
def test_reordering_going_back_and_renaming_run_no_cell(done):
    before, cells = done.dataset("main"), done.records()
    changed(done, "main", R0=[1e6, 1e5])
    assert done.snakemake("results/main.nc").jobs == {"collect": 1}
    xr.testing.assert_equal(done.dataset("main"), before.isel(R0=[1, 0]))
    changed(done, "main")
    assert done.snakemake("results/main.nc").jobs == {"collect": 1}
    xr.testing.assert_identical(done.dataset("main"), before)
    done.configure({"renamed": {"grid": sweeps()["main"]["grid"] | {"R0": [1e6]}}}, DEFAULTS)
    assert done.planned_jobs() == {"collect": 1, "plot": 1}
    assert done.records() == cells


@pytest.mark.parametrize(
    ("change", "jobs"),
    [
        ({"world": "plane"}, {"simulate": 1}),
        ({"seed": 1}, {"simulate": 1, "analyse": 1}),
        ({"starts": 3}, {"analyse": 1}),
    ],
)
def test_a_parameter_runs_only_the_stages_that_it_affects(done, change, jobs):
    changed(done, "mixed", **change)
    assert done.planned_jobs() == jobs | {"collect": 1}


@pytest.mark.system
def test_more_drops_simulate_only_the_new_ones_and_equal_a_fresh_run(done):
    grid = {"policy": "popularity", "R0": 1e5, "side": 20, "drops": 100_010}
    done.configure({"long": {"grid": grid, "figures": {}}}, DEFAULTS)
    assert done.computes() == {"simulate": 2}
    done.environment["DROPS_LOG"] = str(done / "drops.txt")
    (done / "sitecustomize.py").write_text(DROPS_SPY)
    assert done.computes("--config", "drops=100030") == {"simulate": 1}
    assert (done / "drops.txt").read_text() == "100010 100030"
    xr.testing.assert_identical(done.dataset("long"), d2dpipe.sweep(**DEFAULTS | grid | {"drops": 100_030}))


@pytest.mark.system
def test_figure_settings_compute_no_cell_and_a_dropped_figure_goes(done):
    """The dataset is collected again, since it records its figures."""
    done.edit("config/config.yaml", "x: R0", "{x: R0, y: p_hit}")
    assert done.snakemake("-n", "results/figures/main/curve.pdf").jobs == {"collect": 1, "plot": 1}
    done.edit("config/config.yaml", "curve:", "hits:")
    assert done.snakemake().jobs == {"collect": 1, "plot": 1}
    assert sorted(path.name for path in (done / "results/figures/main").iterdir()) == ["hits.pdf", "hits.png"]


@pytest.fixture(scope="module")
def jobs_after_edits(first_run, tmp_path_factory):
    return first_run[0].copy(tmp_path_factory.mktemp("edited") / "clone").jobs_after_edits(JOBS_AFTER_AN_EDIT)


@pytest.mark.parametrize("path", JOBS_AFTER_AN_EDIT)
def test_edited_code_runs_the_stages_that_use_it(jobs_after_edits, path):
    assert jobs_after_edits[path] == JOBS_AFTER_AN_EDIT[path]


@pytest.mark.system
def test_snakemake_runs_what_the_planner_finds_after_edits_to_the_package(done):
    for path in ("d2dpipe/figures/theme.py", "d2dpipe/model/popularity.py"):
        with (done / path).open("a") as file:
            file.write("\n\ndef added():\n    return 1\n")
        assert done.would_run() == JOBS_AFTER_AN_EDIT[path]


def test_a_copy_of_results_runs_no_cell(done):
    shutil.rmtree(done / ".snakemake")
    shuffle = random.Random(0)
    for path in sorted(done.folder.glob("results/**/*")):
        os.utime(path, (0, 1.6e9 + shuffle.randrange(10**6)))
    assert done.planned_jobs() == {}


@pytest.mark.system
def test_a_copy_from_a_machine_whose_clock_is_ahead_takes_a_new_value(done):
    for path in done.folder.glob("results/**/*"):
        os.utime(path, (0, time.time() + 7200))
    changed(done, "mixed", R0=[1e5, 3e5])
    done.edit("config/config.yaml", "x: R0", "{x: R0, y: p_hit}")
    assert done.computes() == {"analyse": 3, "simulate": 1}
    # One dataset has a new value, and the other records its new figure.
    assert (done.outcome.jobs["collect"], done.outcome.jobs["plot"]) == (2, 1)
    assert done.dataset("mixed").R0.values.tolist() == [1e5, 3e5]


@pytest.mark.system
def test_forcing_replaces_every_older_copy_and_a_simulation_follows_its_new_caching(clone, monkeypatch):
    grid = {"policy": "mine.py:idea", "rc": [20, 30], "drops": 5} | DEFAULTS
    clone.configure({"a": {"grid": grid, "figures": {}}})
    (clone / "config/mine.py").write_text(REVERSIBLE)
    clone.snakemake()
    old = {path: path.read_bytes() for path in clone.folder.glob("results/cells/*")}
    for path in old:
        os.utime(path, (0, 4e9))
    clone.flag("reversed").touch()
    assert clone.would_run("-R", "simulate") == {"simulate": 2, "collect": 1}
    assert clone.would_run("--forceall") == {"analyse": 2, "simulate": 2, "collect": 1}
    assert clone.computes("-R", "analyse") == {"analyse": 2, "simulate": 2}
    assert len(clone.records()) == 4
    monkeypatch.chdir(clone / "config")
    (clone / "config/reversed.flag").touch()
    xr.testing.assert_identical(clone.dataset("a"), d2dpipe.sweep(**grid))
    # Even a backup that is copied over them does not bring the old numbers back.
    for path, content in old.items():
        path.write_bytes(content)
    assert "Nothing to be done" in clone.snakemake().text


@pytest.mark.parametrize("lost", ["simulation", "nothing"])
def test_a_measure_to_a_precision_is_done_only_with_the_simulation_that_decides_its_drops(plan, tmp_path, lost):
    (tmp_path / "c.yaml").write_text("sweeps: {a: {grid: {precision: 0.01}, measures: [rate], figures: {}}}")
    to_a_precision = Plan([tmp_path / "c.yaml"], {})
    analysis, simulation, measure = to_a_precision.steps
    stored = [analysis, measure] if lost == "simulation" else [analysis, simulation, measure]
    records = [outcome_record(key, Outcome({}, np.ones(1)), b"design") for key in stored]
    to_a_precision.store.folder.mkdir(parents=True)
    (to_a_precision.store.folder / "00000001-a.pack").write_bytes(b"".join(records))
    assert list(State(to_a_precision).todo) == ([simulation, measure] if lost == "simulation" else [])


@pytest.mark.system
def test_a_run_agrees_with_sweep_and_another_precision_computes_only_new_drops(tmp_path, monkeypatch):
    project = Project(tmp_path)
    monkeypatch.chdir(tmp_path)
    (project / "mine.py").write_text(COUNTING)

    def run(precision):
        grid = {"N_f": 10, "side": 100, "policy": "popularity", "positions": "mine.py:counted", "precision": precision}
        project.configure({"a": {"grid": grid, "figures": {}}}, path="a.yaml")
        project.command("run", "a.yaml")
        return grid

    run(0.001)
    loose = int(project.dataset("a").n_drops)
    project.command("prune", "a.yaml", "--delete")
    grid = run([0.004, 0.0006])
    stored = project.dataset("a")
    assert loose < stored.n_drops[1] == (project / "calls.log").stat().st_size
    xr.testing.assert_identical(stored, d2dpipe.sweep(**grid))
