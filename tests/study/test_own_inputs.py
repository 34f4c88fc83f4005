"""Functions and arrays as the values of `d2dpipe.sweep`, as a notebook has them."""

import importlib
import os
import sys
import threading
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.study.datasets.joins import without_records
from d2dpipe.support.progress import Progress

SMALL = {"N_f": 10, "side": 80, "drops": 12}
NOTEBOOK = """
import numpy as np

def flat(q, parameters):
    return np.full(len(q), 1 / len(q))

def crowd(rng, parameters):
    return rng.uniform(0, parameters["side"], (int(parameters["cluster_size"]), 2))

def turns(links, rng, parameters):
    return rng.integers(parameters["n_slots"], size=len(links.sender_xy))
"""


@pytest.fixture
def notebook():
    """Functions that no other process can import."""
    names = {"__name__": "__main__"}
    exec(NOTEBOOK, names)
    return names


def test_functions_give_what_their_file_gives_on_any_number_of_cores(notebook, tmp_path):
    (tmp_path / "mine.py").write_text(NOTEBOOK)
    parts = {"policy": "flat", "positions": "crowd", "scheduler": "turns"}
    grid = SMALL | {"rc": [20, 40], "slots": 3}
    in_a_file = d2dpipe.sweep(**grid, **{key: f"{tmp_path}/mine.py:{name}" for key, name in parts.items()})
    for n_jobs in (1, 2):
        ds = d2dpipe.sweep(**grid, **{key: notebook[name] for key, name in parts.items()}, n_jobs=n_jobs)
        assert {key: ds[key].item() for key in parts} == parts
        xr.testing.assert_equal(without_records(ds).drop_vars(parts), without_records(in_a_file).drop_vars(parts))
    assert ds.p_offload_sim.notnull().all()


def test_each_part_gets_just_what_its_cells_identity_holds():
    seen = {}

    def spy(kind, result):
        def part(*arguments):
            seen[kind] = set(arguments[-1])
            return result(*arguments[:-1])

        return part

    d2dpipe.sweep(
        **SMALL,
        policy=spy("policy", lambda q: q),
        positions=spy("positions", lambda rng: rng.uniform(0, 80, (40, 2))),
        scheduler=spy("scheduler", lambda links, rng: np.zeros(len(links.sender_xy), int)),
    )
    assert {"R0", "activity", "shadowing", "n_slots", "tau", "n_files"} <= seen["policy"]
    assert not {"seed", "side", "drops", "objective", "positions"} & seen["policy"]
    assert seen["scheduler"] == seen["policy"] | {"side", "power_control"}
    assert seen["positions"] == seen["scheduler"] | {"cluster_size", "cluster_spread"}


def test_a_function_that_cannot_be_sent_to_a_process_runs_in_this_one():
    lock = threading.Lock()

    def guarded(q, parameters):
        with lock:
            return q

    assert d2dpipe.sweep(policy=guarded, rc=[1, 2], n_jobs=2).p_offload.count() == 2


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Write the user's module `ideas`, and import or reload it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(code):
        (tmp_path / "ideas.py").write_text(code)
        importlib.invalidate_caches()
        return importlib.reload(importlib.import_module("ideas"))

    yield write
    sys.modules.pop("ideas", None)


@pytest.mark.parametrize(
    "cell",
    [
        "from ideas import policy",
        "import ideas\ndef policy(q, parameters): return ideas.policy(q, parameters)",
        "def policy(q, parameters):\n    import ideas\n    return ideas.policy(q, parameters)",
    ],
)
def test_a_reloaded_module_reaches_every_core(module, notebook, cell):
    for c, p_self in ([1, 0], 0.75), ([0, 1], 0.25):
        module(f"def policy(q, parameters): return {c}")
        exec(cell, notebook)
        ds = d2dpipe.sweep(policy=notebook["policy"], demand=np.array([3, 1]), rc=[1, 2], n_jobs=2)
        assert ds.p_self.values == pytest.approx(p_self)


def test_a_map_is_refused_once_the_functions_module_has_changed(module):
    code = "def crowd(rng, parameters): return rng.uniform(0, {}, (20, 2))"
    before = d2dpipe.sweep(**SMALL, positions=module(code.format(10)).crowd)
    after = d2dpipe.sweep(**SMALL, positions=module(code.format(70)).crowd)
    assert d2dpipe.plot(after, kind="map").axes[0].has_data()
    with pytest.raises(ValueError, match=r"crowd: .* has changed"):
        d2dpipe.plot(before, kind="map")


def test_other_processes_follow_a_redefinition_and_the_working_directory(notebook, tmp_path, monkeypatch):
    for c, order, p_self in ("1 0", 1, 0.75), ("0 1", 1, 0.25), ("0 1", -1, 0.75):
        (folder := tmp_path / f"{c} {order}").mkdir()
        (folder / "c.txt").write_text(c)
        monkeypatch.chdir(folder)
        elsewhere = f"import os; assert os.getpid() != {os.getpid()}"
        exec(f"def policy(q, parameters): {elsewhere}; return np.loadtxt('c.txt')[::{order}]", notebook)
        ds = d2dpipe.sweep(policy=notebook["policy"], demand=np.array([3, 1]), rc=[1, 2], n_jobs=2)
        assert ds.p_self.values == pytest.approx(p_self)


def test_the_bar_does_not_take_an_own_policy_for_nearly_all_of_the_work(notebook, monkeypatch):
    shown = {}
    monkeypatch.setattr(Progress, "show", lambda self, fraction, text: shown.update({text: fraction}))
    d2dpipe.sweep(policy=["uniform", notebook["flat"]], rc=[1, 2])
    assert shown == {f"{done}/4 cells": done / 4 for done in range(1, 5)}


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"positions": lambda rng, parameters: 1 / 0}, "positions <lambda> raised ZeroDivisionError"),
        ({"positions": lambda rng, parameters: np.zeros(3)}, "<lambda> .*shape"),
        ({"scheduler": lambda links, rng, parameters: np.full(len(links.sender_xy), 999)}, "<lambda> .*999"),
    ],
)
def test_a_fault_names_the_function_and_the_cell(part, message):
    with pytest.raises(ValueError, match=rf"(?s){message}.*in the simulation of .*rc=30"):
        d2dpipe.sweep(**SMALL, **part, rc=30, policy="uniform")


def test_two_functions_of_one_name_are_refused(notebook):
    def uniform(q, parameters):
        return q

    for policies in ([lambda q, _: q, lambda q, _: q], ["uniform", uniform], [uniform, partial(uniform)]):
        with pytest.raises(ValueError, match="policy: 2 values have the same name"):
            d2dpipe.sweep(policy=policies)
    both = d2dpipe.sweep(policy=[uniform, notebook["flat"]], rc=[1, 2], exclude=[{"policy": uniform, "rc": 1}])
    assert both.p_offload.notnull().values.tolist() == [[False, True], [True, True]]


def test_partials_are_told_apart_by_the_names_that_the_error_asks_for():
    def power(q, parameters, k):
        return q**k / (q**k).sum()

    flat, steep = partial(power, k=0), partial(power, k=2)
    with pytest.raises(ValueError, match='__name__ = "steep"'):
        d2dpipe.sweep(policy=[flat, steep])
    steep.__name__ = "steep"
    ds = d2dpipe.sweep(policy=[flat, steep], demand=np.array([3, 1]))
    assert ds.p_self.to_series().to_dict() == pytest.approx({"power": 0.5, "steep": 0.7})


def test_demand_as_an_array_or_a_series(tmp_path):
    (tmp_path / "t.csv").write_text("name,n\nb,1\na,6\nc,0\nd,3\n")
    from_file = d2dpipe.sweep(demand=tmp_path / "t.csv").drop_vars("demand")
    series = pd.Series({"b": 1, "a": 6, "c": 0, "d": 3}, name="views")
    for counts in (series, series.astype("Int64"), series.astype(object)):
        xr.testing.assert_equal(d2dpipe.sweep(demand=counts).drop_vars("demand"), from_file)
    axis = d2dpipe.sweep(demand=[series.to_numpy(), np.ones(2), series, "zipf"], N_f=3)
    assert axis.demand.values.tolist() == ["counts 1", "counts 2", "views", "zipf"]
    assert axis.p_offload[0] == axis.p_offload[2] == from_file.p_offload
    assert d2dpipe.sweep(demand=np.array(["zipf", str(tmp_path / "t.csv")])).sizes["demand"] == 2


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (np.array([3, -1]), "negative"),
        (pd.Series([3, np.nan]), "NaN"),
        (np.array([]), "empty"),
        (np.ones((2, 2)), "shape"),
        ([3, 2, 1], "give counts as a NumPy array"),
        (Counter("aab"), r"pandas.Series\(counts\)"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(ValueError, match=f"demand: .*{message}"):
        d2dpipe.sweep(demand=counts)


def test_a_range_of_whole_numbers_is_rounded_and_loses_its_repeats():
    slots = d2dpipe.sweep(slots={"from": 1, "to": 400, "points": 30, "scale": "log"}, policy="uniform").slots
    assert slots.values.tolist() == np.unique(np.geomspace(1, 400, 30).round()).tolist()


def test_the_help_lists_every_parameter():
    assert [name for name in PARAMETERS if f"\n  {name} = " not in d2dpipe.sweep.__doc__] == []


@pytest.mark.parametrize("top", ["", "import helper; helper.NAME += '!'"])
def test_parts_in_two_folders_each_import_their_own_helper_as_they_run(tmp_path, top):
    results = {
        "positions": "arguments[0].uniform(0, 50, (20, 2))",
        "scheduler": "[0] * len(arguments[0].sender_xy)",
    }
    for part, result in results.items():
        (tmp_path / part).mkdir()
        (tmp_path / part / "helper.py").write_text(f"NAME = {part!r}")
        body = f"import helper; assert helper.NAME == {part + '!' * bool(top)!r}; return {result}"
        (tmp_path / part / "mine.py").write_text(f"{top}\ndef f(*arguments):\n    {body}\n")
    parts = {part: f"{tmp_path / part}/mine.py:f" for part in results}
    assert d2dpipe.sweep(**parts, policy="uniform", N_f=3, side=50, drops=3).p_hit_sim > 0
    assert "helper" not in sys.modules
