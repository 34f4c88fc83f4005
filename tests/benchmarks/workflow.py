"""What the workflow adds to the mathematics: planning, starting a job, collecting, and `d2dpipe.sweep`."""

import os
import subprocess
import sys
import time
from contextlib import chdir, redirect_stdout
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
import xyzpy
from d2dpipe.jobs.tasks import TASKS_VARIABLE, write_tasks

import d2dpipe
from d2dpipe.config.parameters import DEFAULTS
from d2dpipe.jobs import analysis as analysis_job
from d2dpipe.model.scheduling import optimal_slots
from d2dpipe.planning.plan import Plan
from d2dpipe.stages.analyse import analyse
from d2dpipe.stages.setting import requests
from d2dpipe.stages.variables import PER_CELL, SIMULATED
from tests.benchmarks.report import report
from tests.benchmarks.timing import fastest, timed
from tests.workflow.project import Project

CELLS = 10_000
RATES = np.geomspace(1e5, 2e7, 200).round().tolist()
EMPTY_JOBS = f"""
rule all:
    input: expand("out/{{number}}", number=range({CELLS}))
rule nothing:
    output: "out/{{number}}"
    shell: "touch {{output}}"
"""
# A process starts with its parent's peak memory as its own, so a small one stands between.
PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
"""


def python(project, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=project.folder, env=project.environment, check=True, stdout=subprocess.PIPE)


def configure(project, n_cells, large_catalogue=None):
    """Closed-form cells of 100 files, and 50 more with the large catalogue if one is given."""
    rates = RATES[: n_cells // 50]
    grid = {"R0": rates, "rc": list(range(10, 260, 5)), "N_f": 100, "policy": "lower_bound"}
    sweep = {"grid": grid, "figures": {}}
    if large_catalogue:
        grid["N_f"] = [100, large_catalogue]
        sweep["exclude"] = [{"N_f": large_catalogue, "R0": rates[1:]}]
    project.configure({"wide": sweep})


def frozen_tasks(project):
    """Plan the project's config, so that its jobs can be started one by one."""
    (project / "tasks").unlink(missing_ok=True)
    with chdir(project.folder):
        plan = Plan([Path("config/config.yaml")], {})
    write_tasks(project / "tasks", chain(plan.tasks.items(), plan.code.items()))
    project.environment[TASKS_VARIABLE] = "tasks"
    return plan.tasks


def planning(project):
    configure(project, CELLS)
    (project / "empty").mkdir()
    (project / "empty/Snakefile").write_text(EMPTY_JOBS)
    runs = [partial(each.snakemake, "--dry-run") for each in (project, Project(project / "empty"))]
    ours, empty = fastest(runs, 3, time.perf_counter)
    name = f"dry run of {CELLS:,} cells over that of as many empty jobs"
    return report(name, ours / empty, at_most=2, detail=f"{ours:.1f} s against {empty:.1f} s")


def one_job(project):
    project.configure({"one": {"grid": {"policy": "lower_bound"}}})
    job = next(iter(frozen_tasks(project)))
    commands = [("-m", "d2dpipe.jobs", job, "1"), ("-c", "import numpy, scipy.special, netCDF4")]
    ours, imports = fastest([partial(python, project, *command) for command in commands], 20, time.perf_counter)
    name = "a closed-form job over importing numpy, scipy.special, netCDF4"
    return report(name, ours / imports, at_most=1.3, detail=f"{ours:.3f} s against {imports:.3f} s")


def collect(project, n_cells, large_catalogue=None):
    """The collection job's seconds and peak MB. Its cells are computed in this process, to save their start-ups."""
    configure(project, n_cells, large_catalogue)
    with chdir(project.folder), Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
        for name, task in frozen_tasks(project).items():
            if name.startswith("analysis/") and not Path(task["outputs"][0]).exists():
                analysis_job.run(task, 1, lambda: None)
    job = (sys.executable, "-m", "d2dpipe.jobs", "dataset/wide", "1")
    seconds, finished = timed(partial(python, project, "-c", PEAK_MEMORY, *job), time.perf_counter)
    return seconds, float(finished.stdout)


def collection(project):
    (start_up, _), (few, _), (many, even) = (collect(project, n_cells) for n_cells in (50, CELLS // 4, CELLS))
    _, uneven = collect(project, CELLS, large_catalogue=100_000)
    (project / "results/wide.nc").unlink()
    seconds, outcome = timed(project.snakemake, time.perf_counter)
    with xr.open_dataset(project / "results/wide.nc") as dataset:
        assert (outcome.jobs, dataset.p_offload.count()) == ({"collect": 1}, CELLS + 50)
        dense = dataset.nbytes / 1e9
    growth = (many - start_up) / (CELLS - 50) / ((few - start_up) / (CELLS // 4 - 50))
    return [
        report(
            f"collecting, time a cell at {CELLS:,} cells over that at a quarter",
            growth,
            at_most=1.3,
            detail=f"{many:.1f} s, of which {start_up:.1f} s to start",
        ),
        report(
            "collecting, peak memory with N_f a thousandfold apart over even",
            uneven / even,
            at_most=2,
            detail=f"{uneven:.0f} MB, for a dataset of {dense:.0f} GB in memory",
        ),
        report("the same collection through Snakemake, s", seconds),
    ]


def against_xyzpy():
    grid = {"R0": RATES[::5], "rc": [float(distance) for distance in range(10, 260, 10)]}
    fixed = DEFAULTS | {"policy": "lower_bound"}

    def cell(**point):
        slots = optimal_slots(point["R0"], fixed["bandwidth"], fixed["alpha"])
        setting = fixed | point | {"slots": slots}
        found = analyse(setting, requests(setting, None))
        return (*found.numbers.values(), found.c, found.q)

    along_file = ("caching_probability", "request_probability")
    names = (*(name for name in PER_CELL if name not in SIMULATED), *along_file)
    runner = xyzpy.Runner(cell, var_names=names, var_dims=dict.fromkeys(along_file, ("file",)))
    works = [partial(d2dpipe.sweep, **grid, policy="lower_bound"), partial(runner.run_combos, grid, verbosity=0)]
    np.testing.assert_array_equal(*(work().p_offload for work in works))
    ours, theirs = fastest(works, 40)
    name = "d2dpipe.sweep over 1,000 closed-form cells, speed-up on xyzpy"
    return report(name, theirs / ours, at_least=1, detail=f"{ours:.3f} s against {theirs:.3f} s")


def main() -> bool:
    with TemporaryDirectory() as folder:
        project = Project.clone(Path(folder))
        # Users' imports come from cached bytecode.
        project.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        return all([against_xyzpy(), one_job(project), planning(project), *collection(project)])
