"""Never a stale number, never a wasted job."""

import os
import random
import shutil
import time

import pytest
import xarray as xr

import d2dpipe
from tests.pipeline.project import REVERSIBLE
from tests.pipeline.study import DEFAULTS, sweeps

# Jobs have the clone on their path, so they run this as they start. It is no part of the code that they digest.
DROPS_SPY = """
import os, sys
if "--threads" in sys.argv + sys.orig_argv:
    from d2dpipe.simulation import driver
    def spy(*arguments, simulate=driver.simulate, **options):
        open(os.environ["DROPS_LOG"], "w").write("%d %d" % arguments[-2:])
        return simulate(*arguments, **options)
    driver.simulate = spy
"""


def changed(project, sweep, **grid):
    config = sweeps()
    config[sweep]["grid"] |= grid
    project.configure(config, DEFAULTS)


def test_a_shared_cell_runs_once(first_run):
    project, outcome = first_run
    assert sorted(bool(key.stop_drop) for key, _ in project.records()) == [False] * 4 + [True]
    assert (outcome.cells, outcome.jobs["collect"], outcome.jobs["plot"]) == (5, 2, 1)


def test_other_cores_comments_and_respelt_values_run_nothing(done):
    changed(done, "main", R0=["1e5", "1 MBPS"], beta=1.0, rc="0.1 km", N_f="12.0")
    for path in done.folder.glob("d2dpipe/**/*.py"):
        path.write_text(f"# a comment\n{path.read_text(encoding='utf-8')}", encoding="utf-8")
    for path in (*done.folder.glob("workflow/**/*"), done / "config/config.yaml"):
        path.touch()
    done.edit("d2dpipe/model/offloading.py", "The paper's analysis.", "The analysis.")
    done.edit("config/mine.py", "\n    return", '\n    """Squares."""\n    return')
    assert "Nothing to be done" in done.snakemake("--cores", "5").text


def test_a_new_value_runs_its_cell_and_its_sweep_even_while_a_notebook_reads_it(done):
    before = done.dataset("main")
    with xr.open_dataset(done / "results/main.nc") as held_open:
        changed(done, "main", R0=[1e5, 1e6, 3e5])
        assert done.computes() == {"analyse": 1}
        assert done.outcome.jobs == {"analyse": 1, "collect": 1, "plot": 1}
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
    assert done.snakemake("-n").jobs == {"collect": 1, "plot": 1}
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
    assert done.would_run() == jobs | {"collect": 1}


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


@pytest.mark.parametrize(
    ("path", "jobs"),
    [
        ("d2dpipe/figures/theme.py", {"plot": 1}),
        ("d2dpipe/model/refined_offloading.py", {"analyse": 4, "collect": 2, "plot": 1}),
        ("d2dpipe/model/popularity.py", {"analyse": 4, "simulate": 1, "collect": 2, "plot": 1}),
        ("d2dpipe/design/policies/interior_point.py", {"analyse": 1, "collect": 1}),
        ("d2dpipe/simulation/kernel/nearest_holder.py", {"simulate": 1, "collect": 1}),
        ("config/mine.py", {"analyse": 1, "collect": 1}),
    ],
)
def test_edited_code_runs_the_stages_that_use_it(done, path, jobs):
    with (done / path).open("a") as file:
        file.write("\n\ndef added():\n    return 1\n")
    assert done.would_run() == jobs


def test_a_copy_of_results_runs_no_cell(done):
    shutil.rmtree(done / ".snakemake")
    shuffle = random.Random(0)
    for path in sorted(done.folder.glob("results/**/*")):
        os.utime(path, (0, 1.6e9 + shuffle.randrange(10**6)))
    assert done.snakemake("-n").cells == 0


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
