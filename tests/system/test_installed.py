"""The package, installed into a new environment that is not on PATH, does the main job in an empty folder."""

import os
import shutil
import subprocess
import sys
import venv

import pytest
import xarray as xr

import d2dpipe
from tests.common import ROOT
from tests.docs.links import assert_has_the_manual

pytestmark = pytest.mark.system

ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}


def run(*command, folder=None, **variables):
    finished = subprocess.run(command, cwd=folder, env=ENVIRONMENT | variables, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout + finished.stderr


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the working tree as it is now, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", folder=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    run("git", "init", folder=folder)
    run("git", "add", ".", folder=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "test", folder=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_run(source, repository, tmp_path):
    package = f"git+{repository.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        (package,) = tmp_path.glob("*.whl")
    scripts, study = tmp_path / "new environment/bin", tmp_path / "my study"
    venv.create(scripts.parent, with_pip=True)
    run(scripts / "python", "-m", "pip", "install", "--constraint", ROOT / "constraints.txt", package)
    study.mkdir()

    def command(*arguments):
        return run(scripts / "d2dpipe", *arguments, folder=study, PATH=os.defpath)

    assert command("--version").strip() == f"d2dpipe {d2dpipe.__version__}"
    command("init", ".")
    assert_has_the_manual(study)
    assert {path.parent.name for path in study.glob("profiles/*/config.yaml")} == {"slurm", "generic"}
    assert f"Results are in {study / 'results'}" in command("run")
    expected = d2dpipe.sweep(R0=[1e5, 1e6, 1e7], policy=["optimal", "popularity"], drops=200)
    xr.testing.assert_allclose(xr.load_dataset(study / "results/first.nc"), expected, rtol=1e-9)
    assert {path.name for path in study.glob("results/figures/first/*")} == {"offloading.png", "offloading.pdf"}
    assert "Nothing to be done" in command("run")
    assert command("status").splitlines()[1].split() == ["first", "6", "6", "0", "0", "up", "to", "date"]
    command("init", "../again", "--from", "results/first.nc")
    assert_has_the_manual(tmp_path / "again")
    command("run", "--report", "report.html")
    assert "offloading.png" in (study / "report.html").read_text(encoding="utf-8")
