"""The workflow from the command to the netCDF, against xyzpy and against commit 00bc9c9. It needs the git history."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

from benchmarks.report import report
from benchmarks.timing import PEAK_MEMORY, fastest, timed
from tests.common import ROOT
from tests.pipeline.project import Project

RELEASE = "00bc9c9"
CORES = os.cpu_count()
DISTANCES = [float(distance) for distance in range(10, 510, 5)]
CROP = """
import pathlib, sys, xyzpy
from d2dpipe.cell.cells import cell_at
from d2dpipe.cell.parameters import DEFAULTS, Point
from d2dpipe.cell.steps.analysis import analyse
from d2dpipe.cell.steps.model_inputs import requests
from d2dpipe.cell.context import Context
from d2dpipe.cell.own.data_files.ledger import Ledger

def analysed(R0, rc):
    point = Point(DEFAULTS | {{"policy": "lower_bound", "R0": R0, "rc": rc}})
    setting = cell_at(0, point, {N_f}, None).analysis
    return setting, analyse(setting, None, Context(Ledger(pathlib.Path("written"))))

def cell(R0, rc):
    setting, found = analysed(R0, rc)
    return (*found.numbers.values(), found.array, requests(setting, None))

along_file = ("caching_probability", "request_probability")
names = (*analysed(2e5, 100.0)[1].numbers, *along_file)
crop = xyzpy.Runner(cell, var_names=names, var_dims=dict.fromkeys(along_file, ("file",))).Crop(num_batches={cores})
crop.sow_combos({{"R0": {R0}, "rc": {rc}}}, verbosity=0)
crop.grow_missing(num_workers={cores}, verbosity=0)
crop.reap().to_netcdf("crop.nc")
"""
SWEEP = "import d2dpipe; d2dpipe.sweep(**{grid}, n_jobs={cores}).to_netcdf('sweep.nc')"


def grid_of(n_cells):
    rates = np.geomspace(1e5, 2e7, n_cells // len(DISTANCES)).round().tolist()
    return {"R0": rates, "rc": DISTANCES, "N_f": 1000, "policy": "lower_bound"}


def python(project, *arguments):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=project.folder, env=project.environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def run(project, fresh=True):
    """Snakemake on every core. Returns the peak MB of its largest process."""
    for folder in ("results", ".snakemake") if fresh else ():
        shutil.rmtree(project / folder, ignore_errors=True)
    return float(python(project, "-c", PEAK_MEMORY, sys.executable, "-m", "snakemake", "--cores", CORES).stdout)


def wide_grid(project, released):
    grid = grid_of(10_000)
    project.configure({"wide": {"grid": grid, "figures": {}}})
    works = [
        lambda: run(project),
        lambda: python(project, "-c", CROP.format(**grid, cores=CORES)),
        lambda: python(released, "-c", SWEEP.format(grid=grid, cores=CORES)),
    ]
    ours, crop, sweep = fastest(works, 3, time.perf_counter)
    for other in (project / "crop.nc", released / "sweep.nc"):
        np.testing.assert_allclose(xr.load_dataset(other).p_offload, project.dataset("wide").p_offload, rtol=1e-12)
    files = sum(len(names) for folder in ("results", ".snakemake") for _, _, names in os.walk(project / folder))
    return [
        report("10,000 cells, time over xyzpy's Crop", ours / crop, at_most=2, detail=f"{ours:.1f} s, {crop:.1f} s"),
        report(f"the same, over d2dpipe.sweep of {RELEASE}", ours / sweep, at_most=2.5, detail=f"{sweep:.1f} s"),
        report("files that they leave", files, at_most=1000),
    ]


def growth(project):
    def measure(grid, fresh=True):
        project.configure({"wide": {"grid": grid, "figures": {}}})
        return timed(lambda: run(project, fresh), time.perf_counter)

    grid = grid_of(10_000)
    (long, large), (seconds, memory) = measure(grid_of(100_000)), measure(grid)
    (unchanged, _), (added, _) = measure(grid, False), measure(grid | {"rc": [*DISTANCES, 600]}, False)
    return [
        report("100,000 cells over 10,000, time", long / seconds, at_most=12, detail=f"{long:.0f} s"),
        report("the same, memory", large / memory, at_most=12, detail=f"{large:.0f} MB, {memory:.0f} MB"),
        report("at 10,000, no change over a fresh run", unchanged / seconds, at_most=1, detail=f"{unchanged:.1f} s"),
        report("at 10,000, one more value over a fresh run", added / seconds, at_most=1, detail=f"{added:.1f} s"),
    ]


def released_config(project, released):
    """Both sides have compiled their simulation before the clock starts."""
    shutil.copy(released / "config/config.yaml", project / "config")
    for each in (project, released):
        python(each, "-c", "import d2dpipe; d2dpipe.sweep(drops=2, world=['cell', 'plane'])")
    ours, theirs = fastest([lambda: run(project), lambda: run(released)], 1, time.perf_counter)
    detail = f"{ours:.0f} s, {theirs:.0f} s"
    return report(f"the config of {RELEASE}, speed-up on that commit", theirs / ours, at_least=3, detail=detail)


def main() -> bool:
    with TemporaryDirectory() as folder:
        project, released = Project.clone(Path(folder, "now")), Project(Path(folder, "released"))
        with tarfile.open(
            fileobj=io.BytesIO(subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT))
        ) as archive:
            archive.extractall(released.folder, filter="data")
        return all([*wide_grid(project, released), *growth(project), released_config(project, released)])
