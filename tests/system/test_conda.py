"""One command makes a conda environment in which `snakemake` and `d2dpipe` work, without a C compiler."""

import os
import shutil
import subprocess

import pytest
import xarray as xr

import d2dpipe
from tests.common import ROOT, users_environment

TOOL = shutil.which("micromamba") or shutil.which("mamba") or shutil.which("conda")
GRID = {"R0": [2e5, 1e6], "N_f": 10, "side": 100, "drops": 20}

pytestmark = [pytest.mark.system, pytest.mark.skipif(TOOL is None, reason="needs micromamba, mamba or conda")]


def run(*command, folder, **variables):
    environment = users_environment() | variables
    finished = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout + finished.stderr


def test_one_command_leaves_a_working_snakemake_and_d2dpipe(clone, tmp_path):
    for name in ("environment.yml", "pyproject.toml"):
        shutil.copy(ROOT / name, clone.folder)
    prefix = tmp_path / "environment"
    create = (TOOL, "env", "create", "--yes", "--file", clone / "environment.yml", "--prefix", prefix)
    # Any attempt to compile fails with these compilers. Not writing bytecode in advance saves time.
    run(*create, folder=tmp_path, CC="false", CXX="false", MAMBA_PYC="false")

    def in_the_environment(*command, folder):
        return run(*command, folder=folder, PATH=f"{prefix / 'bin'}{os.pathsep}{os.defpath}")

    assert "No broken requirements" in in_the_environment("pip", "check", folder=tmp_path)

    clone.configure({"tiny": {"grid": GRID, "figures": {"curve": {"x": "R0"}}}})
    in_the_environment("snakemake", "--cores", "1", folder=clone.folder)
    # conda-forge's libraries are other builds, and may round differently.
    xr.testing.assert_allclose(clone.dataset("tiny"), d2dpipe.sweep(**GRID), rtol=0, atol=2e-6)
    assert (clone / "results/figures/tiny/curve.pdf").exists()

    study = tmp_path / "study"
    study.mkdir()
    (study / "mine.yaml").write_text("sweeps: {mine: {grid: {N_f: 10}, figures: {}}}", encoding="utf-8")
    in_the_environment("d2dpipe", "run", "mine.yaml", folder=study)
    xr.testing.assert_allclose(d2dpipe.load(study / "results/mine.nc"), d2dpipe.sweep(N_f=10), rtol=0, atol=2e-6)
