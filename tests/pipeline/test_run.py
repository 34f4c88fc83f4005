"""What a run through Snakemake writes and says, in a clone and as a module."""

import json
import math

import pandas as pd
import pytest
import xarray as xr

import d2dpipe
from tests.pipeline.project import Project
from tests.pipeline.study import DEFAULTS, sweeps

PARENT = """
rule mine:
    input: "d2d/results/s.nc"
    output: config["name"] + ".nc"
    shell: "cp {input} {output}"

module d2d:
    snakefile: "home/workflow/Snakefile"
    config: {"sweeps": {"s": {"grid": {"R0": config["rates"], "policy": "uniform", "N_f": 5}}}}
    prefix: "d2d"

use rule * from d2d as d2d_*

assert config["name"] == "kept"
"""


@pytest.mark.parametrize("name", ["main", "mixed"])
def test_the_workflow_writes_what_sweep_returns(first_run, name, monkeypatch):
    project, entry = first_run[0], sweeps()[name]
    monkeypatch.chdir(project / "config")
    computed = d2dpipe.sweep(**DEFAULTS, **entry["grid"], exclude=entry.get("exclude", []))
    if entry["figures"]:
        computed.attrs["figures"] = json.dumps(entry["figures"])
    xr.testing.assert_identical(project.dataset(name), computed)
    xr.testing.assert_identical(d2dpipe.load(project / f"results/{name}.nc"), computed)


def test_files_table_and_closing_message(first_run):
    project, outcome = first_run
    table, ds = pd.read_csv(project / "results/mixed.csv"), project.dataset("mixed")
    assert list(table.columns[:2]) == ["policy", "drops"]
    xr.testing.assert_equal(
        table.set_index(["policy", "drops"]).p_offload.to_xarray().sel(policy=ds.policy.values),
        ds.p_offload.reset_coords(drop=True),
    )
    assert {"config", "config_digest", "d2dpipe_version", "scipy_version", "numba_version"} <= ds.attrs.keys()
    assert (project / "results/figures/main/curve.png").read_bytes().startswith(b"\x89PNG")
    assert (project / "results/figures/main/curve.pdf").read_bytes().startswith(b"%PDF")
    assert f"Results are in {project / 'results'}" in outcome.text
    assert "  main.nc, main.csv, and in figures/main/: curve\n" in outcome.text
    assert "and an unknown time for your own code" in outcome.text
    assert "Out of date" not in outcome.text
    assert len(outcome.text.splitlines()) < 30
    assert not list(project.folder.glob(".snakemake/d2dpipe/*"))


@pytest.mark.system
def test_awkward_values_survive_netcdf(clone):
    grid = {"slots": [1, "optimal"], "rc": "inf", "noise": False, "seed": 2**63 - 1, "policy": "uniform", "N_f": 3}
    clone.configure({"a b": {"grid": grid, "figures": {}}})
    clone.snakemake()
    ds = clone.dataset("a b")
    assert ds.slots.values.tolist() == ["1", "optimal"]
    assert (ds.rc.item(), ds.noise.item(), ds.seed.item()) == (math.inf, -math.inf, 2**63 - 1)


@pytest.mark.system
def test_configfile_replaces_config_overrides_and_directory_moves(clone):
    grid = {"demand": "data/t.csv", "policy": "popularity", "rc": 10}
    clone.configure({"mine": {"grid": grid, "figures": {}}}, path="elsewhere/mine.yaml")
    (clone / "elsewhere/data").mkdir()
    (clone / "elsewhere/data/t.csv").write_text("title;views\na;1\nb;3\nc;0\n")
    arguments = (
        "--configfile",
        "elsewhere/mine.yaml",
        "--directory",
        "out",
        "--config",
        "R0=[1e5]",
        "sweeps={mine: {grid: {rc: 2e1}}}",
    )
    assert "zero counts dropped: 1" in clone.snakemake(*arguments).text
    assert [path.name for path in (clone / "out/results").glob("*.nc")] == ["mine.nc"]
    ds = xr.load_dataset(clone / "out/results/mine.nc")
    assert (ds.R0.values.tolist(), ds.rc.item(), ds.starts.item(), ds["item"].values.tolist()) == (
        [1e5],
        20,
        1000,
        ["b", "a"],
    )

    (clone / "elsewhere/data/t.csv").write_text("title,views\nb,3\nA,1\n")
    assert clone.snakemake(*arguments, "-n").jobs == {"collect": 1}
    (clone / "elsewhere/data/t.csv").write_text("title,views\nb,3\nA,2\n")
    assert clone.snakemake(*arguments, "-n").jobs == {"analyse": 1, "collect": 1}


def test_a_bad_config_stops_the_run_before_any_job(clone):
    clone.configure({"good": {}, "bad": {"grid": {"policy": "optimum"}}})
    outcome = clone.snakemake(fails=True)
    assert "config/config.yaml, line 6: sweeps.bad.grid.policy: unknown policy 'optimum'; did you mean" in outcome.text
    assert "Traceback" not in outcome.text
    assert not (clone / "results").exists()


@pytest.mark.system
def test_as_a_module_it_takes_its_own_config_and_prefix_and_a_second_run_does_nothing(first_run, tmp_path):
    parent = Project(tmp_path)
    (tmp_path / "home").symlink_to(first_run[0].folder)
    (parent / "Snakefile").write_text(PARENT)
    (parent / "parent.yaml").write_text("name: kept\nrates: [1.0e+5, 1.0e+6]\n")
    parent.snakemake("--configfile", "parent.yaml")
    assert (parent / "kept.nc").read_bytes() == (parent / "d2d/results/s.nc").read_bytes()
    grid = {"R0": [1e5, 1e6], "policy": "uniform", "N_f": 5}
    xr.testing.assert_identical(d2dpipe.load(parent / "kept.nc"), d2dpipe.sweep(**grid))
    assert not (parent / "results").exists()
    assert "Nothing to be done" in parent.snakemake("--configfile", "parent.yaml").text
    forced = parent.snakemake("--configfile", "parent.yaml", "-n", "-R", "d2d_analyse").text
    assert "d2d_analyse " in forced
    figure = "d2d/results/figures/s/comparison.png"
    parent.snakemake(figure, "--configfile", "parent.yaml")
    changed = parent.snakemake("--configfile", "parent.yaml", "--config", "rates=[3e5]").text
    assert f"Out of date, so do not use:\n  {figure}" in changed
    assert d2dpipe.load(parent / "kept.nc").R0.values.tolist() == [3e5]
