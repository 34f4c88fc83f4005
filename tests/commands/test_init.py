"""`d2dpipe init` starts a study. With `--from` it brings one back from its dataset, and trusts nothing in that."""

import functools
import hashlib
import json
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import d2dpipe
from d2dpipe.commands.main import main
from d2dpipe.pipeline.plan import Plan
from tests.common import ROOT
from tests.docs.links import assert_has_the_manual
from tests.pipeline.project import Project
from tests.study.datasets.datasets import FORMAT_1

MINE = """# My idea, with ünïcode.
from pathlib import Path
from lib.weights import weigh

def tempered(q, parameters, gamma=1.0):
    return weigh(q, gamma * float((Path(__file__).parent / "tilt.txt").read_text()))
"""
WEIGHTS = "def weigh(q, power):\n    return q**power / (q**power).sum()\n"
CONFIG = """
theme: {font_scale: 1.2}
defaults: {N_f: 8, demand: views.csv}
sweeps:
  idea:
    grid:
      gamma: [0.5, 2]
      scheme:
        mine: {policy: "mine.py:tempered"}
        usual: {policy: popularity, slots: 1}
    exclude: [{scheme: usual, gamma: 2}]
    figures:
      mine: {x: gamma, where: {scheme: mine}, title: "$5 to $10", size: [3, 2.5]}
"""
EXPONENT = 0.7


def normalised(weights):
    return weights / np.sum(weights)


def from_a_notebook(q, parameters, scale=1.0):
    return normalised(q ** (EXPONENT * math.sqrt(scale)))


def restored_grid(folder):
    return yaml.safe_load((folder / "config/config.yaml").read_text())["sweeps"]["a"]["grid"]


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """Saves a dataset from a sweep of the policy in mine.py, after a change to its record of that code."""
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("import os\nos.makedirs('ran', exist_ok=True)\ndef idea(q, parameters):\n    return q\n")
    ds = d2dpipe.sweep(policy="mine.py:idea", N_f=3)
    Path("ran").rmdir()

    def saved(**changes):
        (function,) = json.loads(ds.attrs["own_code"])
        ds.assign_attrs(own_code=json.dumps([function | changes])).to_netcdf("a.nc")
        return "a.nc"

    return saved


def test_init_keeps_what_is_there(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "profiles/slurm/config.yaml").read_bytes() == (ROOT / "profiles/slurm/config.yaml").read_bytes()
    (tmp_path / "config/config.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "config/config.yaml").read_text() == "mine"


def test_init_writes_the_manual_and_names_a_page_that_is_out_of_date(tmp_path, capsys):
    main(["init", str(tmp_path)])
    assert_has_the_manual(tmp_path)
    (tmp_path / "docs/results.md").write_text("older")
    capsys.readouterr()
    main(["init", str(tmp_path)])
    assert re.findall(r"(\w+\.md), which differs", capsys.readouterr().out) == ["results.md"]
    assert (tmp_path / "docs/results.md").read_text() == "older"


@pytest.mark.system
def test_a_run_in_the_restored_folder_gives_the_same_dataset_and_figure(tmp_path, capsys):
    old = Project(tmp_path / "old")
    files = {"mine.py": MINE, "lib/weights.py": WEIGHTS, "config.yaml": CONFIG, "tilt.txt": "0.9"}
    for name, text in (files | {"views.csv": "name,views\na,9\nb,3\nc,1\n"}).items():
        (old / f"config/{name}").parent.mkdir(parents=True, exist_ok=True)
        (old / f"config/{name}").write_text(text, encoding="utf-8")
    old.command("run")

    new = Project(tmp_path / "new")
    assert main(["init", str(new.folder), "--from", str(old / "results/idea.nc")]) == 0
    said = capsys.readouterr().out
    assert f"config/tilt.txt, which the code reads; SHA-256 {hashlib.sha256(b'0.9').hexdigest()}" in said
    assert "config/views.csv, for demand; digest " in said
    assert "Read it" in said
    assert (new / "config/mine.py").read_text(encoding="utf-8") == MINE
    assert not (new / "config/tilt.txt").exists()

    for name in ("tilt.txt", "views.csv"):
        shutil.copy(old / f"config/{name}", new / "config")
    new.command("run")
    xr.testing.assert_identical(new.dataset("idea"), old.dataset("idea"))
    figure = "results/figures/idea/mine.png"
    assert (new / figure).read_bytes() == (old / figure).read_bytes()


@pytest.mark.parametrize(
    "function", [from_a_notebook, functools.partial(from_a_notebook, scale=4)], ids=["def", "partial"]
)
def test_a_function_from_a_notebook_comes_back_with_what_it_uses(function, tmp_path, monkeypatch, capsys):
    ds = d2dpipe.sweep(policy=[function, "uniform"], N_f=5)
    ds.to_netcdf(tmp_path / "a.nc")
    assert main(["init", str(tmp_path / "new"), "--from", str(tmp_path / "a.nc")]) == 0
    assert "supply" not in capsys.readouterr().out
    monkeypatch.chdir(tmp_path / "new/config")
    again = d2dpipe.sweep(**restored_grid(tmp_path / "new"))
    np.testing.assert_array_equal(again.caching_probability, ds.caching_probability)


def test_what_could_not_be_recorded_is_named(tmp_path, capsys):
    table = np.ones(3)

    def with_a_table(q, parameters):
        return q * table

    policies = [with_a_table, eval("lambda q, parameters: q")]
    d2dpipe.sweep(policy=policies, demand=np.array([3, 2, 1])).to_netcdf(tmp_path / "a.nc")
    assert main(["init", str(tmp_path / "new"), "--from", str(tmp_path / "a.nc")]) == 0
    said = capsys.readouterr().out
    assert "counts, which was given in Python" in said
    assert "<lambda>, whose source Python could not find" in said
    assert "own_with_a_table.py marks as not recorded" in said
    assert "# not recorded: table" in (tmp_path / "new/config/own_with_a_table.py").read_text()


def test_a_dataset_of_the_first_release_gives_its_config(tmp_path, monkeypatch, capsys):
    assert main(["init", str(tmp_path), "--from", str(FORMAT_1)]) == 0
    assert "config/synthetic.csv, for demand" in capsys.readouterr().out
    (tmp_path / "config/synthetic.csv").write_text("name,views\ncafé,6\n007,3\nNA,1\n", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert Plan([Path("config/config.yaml")], {}).datasets["format_1"].layout.shape == (2, 2, 2, 2)


def test_the_config_keeps_the_list_of_needed_files_as_comments(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("views.csv").write_text("name,views\na,9\nb,3\nc,1\n")
    ds = d2dpipe.sweep(policy="uniform", demand="views.csv")
    digests = json.loads(ds.attrs["input_digests"]) | {"data walls\ntheme: {}": "abc"}
    ds.assign_attrs(input_digests=json.dumps(digests)).to_netcdf("a.nc")
    assert main(["init", "again", "--from", "a.nc"]) == 0
    said = capsys.readouterr().out
    config = Path("again/config/config.yaml").read_text()
    line = f"config/views.csv, for demand; digest of the counts as read, not of the file: {digests['views.csv']}\n"
    assert line in said
    assert "the folder 'again'" in said
    assert f"#   {line}" in config
    assert list(yaml.safe_load(config)) == ["sweeps"]


def test_the_restored_folder_has_the_manual(saved):
    assert main(["init", "again", "--from", saved()]) == 0
    assert_has_the_manual(Path("again"))


def test_neither_loading_nor_restoring_runs_the_code(saved):
    d2dpipe.plot(d2dpipe.load(saved()))
    assert main(["init", "new", "--from", "a.nc"]) == 0
    assert not list(Path().rglob("ran"))


@pytest.mark.parametrize(
    "changes",
    [
        {"label": "../../../mine.py:idea"},
        {"label": "/tmp/mine.py:idea"},
        {"label": "~/mine.py:idea"},
        {"sources": {"mine.py": "", "../../../../helper.py": "", "a/../../../b.py": ""}},
    ],
    ids=str,
)
def test_code_from_outside_the_study_is_placed_inside_it(saved, changes):
    folder = Path("a/b/c/d/new")
    assert main(["init", str(folder), "--from", saved(**changes)]) == 0
    written = [path for path in Path("a").rglob("*") if path.is_file()]
    assert len(written) > 1
    assert all(path.is_relative_to(folder) for path in written)


def test_code_that_is_moved_is_found_by_the_restored_config(saved, tmp_path, monkeypatch):
    d2dpipe.sweep(policy=f"{tmp_path}/mine.py:idea", N_f=3).to_netcdf("a.nc")
    assert main(["init", "new", "--from", "a.nc"]) == 0
    assert restored_grid(Path("new"))["policy"] == "own_1/mine.py:idea"
    assert Path("new/config/own_1/mine.py").read_text() == Path("mine.py").read_text()


@pytest.mark.parametrize("name", ["/tmp/mine.py", "../profiles/default/config.yaml", "../Snakefile"])
def test_only_python_files_are_written(saved, name, capsys):
    assert main(["init", "new", "--from", saved(sources={"mine.py": "", name: ""})]) == 1
    assert "damaged" in capsys.readouterr().err
    assert not Path("new").exists()


@pytest.mark.parametrize("obstacle", ["file", "link to a file", "link to a folder"])
def test_nothing_is_overwritten_or_written_through_a_link(saved, obstacle, capsys):
    Path("new").mkdir()
    Path("elsewhere").mkdir()
    if obstacle == "link to a folder":
        Path("new/config").symlink_to("../elsewhere")
    else:
        Path("new/config").mkdir()
    if obstacle == "file":
        Path("new/config/mine.py").write_text("precious")
    if obstacle == "link to a file":
        Path("new/config/mine.py").symlink_to("../../elsewhere/mine.py")
    assert main(["init", "new", "--from", saved()]) == 1
    assert "nothing was written" in capsys.readouterr().err
    assert not list(Path("elsewhere").iterdir())
    assert not Path("new/config/config.yaml").exists()
