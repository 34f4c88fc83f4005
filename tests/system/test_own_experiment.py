"""Own arguments and cases through the real workflow: from a config, with --config, and as a module."""

import pandas as pd
import pytest
import xarray as xr
import yaml

import d2dpipe
from tests.pipeline.project import Project

pytestmark = pytest.mark.system

MINE = """
import functools
import numpy as np

def tempered(q, parameters, gamma=1.0):
    return q**gamma / (q**gamma).sum()

def passing_on(function):
    return functools.wraps(function)(lambda *arguments, **keywords: function(*arguments, **keywords))

@passing_on
def row(rng, parameters, users=5, upright=False):
    xy = np.column_stack([np.linspace(1, 99, users), np.full(users, 50)])
    return xy[:, ::-1] if upright else xy
"""
SCHEMES = {"mine": {"policy": "mine.py:tempered"}, "usual": {"policy": "popularity", "slots": 1}}
COMMON = {"N_f": 5, "side": 100, "drops": 4, "positions": "mine.py:row", "users": 12}


def test_a_study_computes_only_what_a_knob_changes(clone, monkeypatch):
    (clone / "config/mine.py").write_text(MINE)
    grid = {"scheme": SCHEMES, "gamma": [0.5, 2], "upright": True}
    figures = {"lines": {"x": "gamma"}, "map": {"kind": "map", "where": {"scheme": "mine", "gamma": 2}}}
    clone.configure({"a": {"grid": grid, "figures": figures}}, COMMON)
    assert clone.computes() == {"analyse": 3, "simulate": 3}
    monkeypatch.chdir(clone / "config")
    stored = d2dpipe.load(clone / "results/a.nc")
    del stored.attrs["figures"]
    xr.testing.assert_identical(stored, d2dpipe.sweep(**COMMON, **grid))
    table = pd.read_csv(clone / "results/a.csv")
    assert table[["scheme", "gamma", "policy", "upright"]].values.tolist()[-1] == ["usual", 2, "popularity", True]

    clone.configure({"a": {"grid": grid, "figures": {}}}, COMMON)
    assert clone.would_run("--config", "gamma=[2.0, 3]") == {"analyse": 1, "simulate": 1, "collect": 1}
    assert clone.would_run("--config", "upright=false", "scheme=usual") == {"simulate": 1, "collect": 1}

    on_axes = {"policy": ["mine.py:tempered"], "gamma": [0.5, 2], "upright": True}
    clone.configure({"a": {"grid": on_axes, "figures": {}}}, COMMON)
    assert not clone.planned_jobs().keys() & {"analyse", "simulate"}


def test_a_module_takes_them_too(clone, tmp_path, monkeypatch):
    parent = Project(tmp_path)
    (parent / "mine.py").write_text(MINE)
    grid = {"scheme": SCHEMES, "N_f": 5}
    config = {"sweeps": {"a": {"grid": grid, "figures": {}}}, "gamma": [0.5, "1e0"]}
    (parent / "parent.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    module = (
        'module d2d:\n    snakefile: "clone/workflow/Snakefile"\n    config: config\n\nuse rule * from d2d as d2d_*\n'
    )
    (parent / "Snakefile").write_text(module)
    parent.snakemake("results/a.nc", "--configfile", "parent.yaml")
    monkeypatch.chdir(tmp_path)
    xr.testing.assert_identical(d2dpipe.load("results/a.nc"), d2dpipe.sweep(**grid, gamma=[0.5, 1]))
