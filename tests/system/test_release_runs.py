"""The results/ folders and the profiles of releases 2 and 3 go on working with today's workflow."""

import os
import re
import subprocess
import sys

import pytest

import d2dpipe
from tests.common import ROOT
from tests.pipeline.project import Project
from tests.pipeline.releases import RELEASE_2, RELEASE_3, RELEASES, assert_same_numbers, unpack_release

pytestmark = pytest.mark.system
of_each_release = pytest.mark.parametrize("release", RELEASES, ids=str)

# This scheduler runs each job as it is submitted, and keeps the arguments.
SBATCH = """#!/bin/sh
echo "$@" >> submitted.txt
for script; do :; done
sh "$script" >> jobs.txt 2>&1
echo 1
"""
SQUEUE = "#!/bin/sh\necho COMPLETED\n"
DRAW_A_MAP = """
import d2dpipe
d2dpipe.plot(d2dpipe.load("results/own.nc").sel({cell}), kind="map")
"""


@pytest.fixture
def upgraded(release, tmp_path):
    """That release's configs, profiles and results. A copy of today's package would compile its kernel again."""
    return Project(unpack_release(release.number, tmp_path / "study"))


def snakemake(project, *arguments):
    return project.snakemake("--snakefile", ROOT / "Snakefile", *arguments)


def done_and_all_cells(project):
    rows = re.findall(r"^(\w+) +(\d+) +(\d+) ", project.command("status").text, re.MULTILINE)
    return {sweep: (int(done), int(cells)) for sweep, cells, done in rows}


@of_each_release
def test_its_results_folder_gives_the_same_numbers_and_can_be_pruned(release, upgraded):
    before = {sweep: upgraded.dataset(sweep) for sweep in release.cells}
    old_packs = list(upgraded.folder.glob("results/cells/*.pack"))
    assert {sweep: cells for sweep, (_, cells) in done_and_all_cells(upgraded).items()} == release.cells

    upgraded.command("run", "--cores", "2")
    for sweep, old in before.items():
        assert_same_numbers(d2dpipe.load(upgraded / f"results/{sweep}.nc"), old)
    figures = {path.name for path in upgraded.folder.glob("results/figures/*/*")}
    assert figures == {f"{name}.{suffix}" for name in release.figures for suffix in ("png", "pdf")}

    upgraded.command("prune", "--delete")
    assert len(old_packs) == release.packs
    assert not any(path.exists() for path in old_packs)
    assert done_and_all_cells(upgraded) == {sweep: (cells, cells) for sweep, cells in release.cells.items()}
    assert "Nothing to be done" in snakemake(upgraded).text


@pytest.mark.parametrize(
    ("release", "edit"),
    [
        (RELEASE_2, ("config/beside.py", ".sum() % 1", ".sum() % 0.5")),
        (RELEASE_3, ("config/mine.py", "// 40", "// 20")),
    ],
    ids=map(str, RELEASES),
)
def test_its_map_of_own_functions_is_drawn_in_a_new_session_until_they_change(release, upgraded, edit):
    """Only a new Python is sure to find the functions by the dataset's record, and not by an earlier sweep."""

    def draw():
        command = [sys.executable, "-c", DRAW_A_MAP.format(cell=release.own_cell | {"policy": "optimal"})]
        return subprocess.run(command, cwd=upgraded.folder, env=upgraded.environment, capture_output=True, text=True)

    drawn = draw()
    assert drawn.returncode == 0, drawn.stderr
    upgraded.edit(*edit)
    assert "changed" in draw().stderr


@of_each_release
def test_its_slurm_profile_plans_the_jobs(release, upgraded):
    outcome = snakemake(upgraded, "--dry-run", "--profile", "profiles/slurm", "--configfile", "config/shipped.yaml")
    assert outcome.cells == release.shipped_cells
    assert outcome.jobs["plot"] == sum(len(figures) for _, figures in release.plans["shipped"].values())


@pytest.mark.parametrize("release", [RELEASE_2], ids=str)
def test_its_generic_profile_submits_and_runs_the_jobs(upgraded, tmp_path):
    """That of release 3 differs only in its comments."""
    programs = tmp_path / "scheduler"
    programs.mkdir()
    for name, script in {"sbatch": SBATCH, "squeue": SQUEUE}.items():
        (programs / name).write_text(script, encoding="utf-8")
        (programs / name).chmod(0o755)
    upgraded.environment["PATH"] = f"{programs}{os.pathsep}{upgraded.environment['PATH']}"
    grid = {"N_f": 12, "side": 80, "drops": 10}
    upgraded.configure({"small": {"grid": grid, "figures": {}}})

    snakemake(upgraded, "--profile", "profiles/generic", "--seconds-between-status-checks", "1")
    assert_same_numbers(d2dpipe.load(upgraded / "results/small.nc"), d2dpipe.sweep(**grid))
    submitted = (upgraded / "submitted.txt").read_text(encoding="utf-8").splitlines()
    assert submitted
    for arguments in submitted:
        assert re.match(r"--parsable --cpus-per-task=[1-4] --mem=\d+ --time=\d+ ", arguments)
