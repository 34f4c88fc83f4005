"""A function that keeps state gets one warning, and runs as if nobody had looked."""

import sqlite3
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.support import parallel

SMALL = {"N_f": 10, "side": 100, "policy": "popularity", "slots": 4, "drops": 6}
CODE = """
import pathlib, random, sqlite3
import numpy as np

calls = []
memo = {}
frames = (np.random.default_rng(number).random((80, 2)) for number in range(10**6))

def remembers(user_xy, q, c, rng, parameters):
    calls.append(1)
    return (np.arange(len(user_xy)) % min(len(calls), len(q)))[:, None]

def remembers_late(rng, parameters):
    calls.append(1)
    return (100 if len(calls) < 4 else 50) * rng.random((80, 2))

def remembers_and_saves(rng, parameters):
    calls.append(1)
    np.save(f"drop_{len(calls)}.npy", rng.random(3))
    return 100 * rng.random((80 + len(calls), 2))

def shared_numpy(rng, parameters):
    return 100 * np.random.rand(80, 2)

def shared_python(q, parameters):
    weights = np.array([random.random() for _ in q])
    return weights / weights.sum()

def unseeded(drop, parameters):
    return np.random.default_rng().random()

def next_frame(rng, parameters):
    return 100 * next(frames)

def logs(rng, parameters):
    calls.append(1)
    print("called")
    with open("log.txt", "a") as log:
        print(len(calls), file=log)
    return 100 * rng.random((80, 2))

def memoises(rng, parameters):
    grid = memo.setdefault(parameters.side, np.linspace(0, parameters.side, 80))
    return np.column_stack((grid, rng.permutation(grid)))

def seeded(links, rng, parameters):
    slots = np.random.default_rng(len(links.power)).integers(4, size=len(links.power))
    links.power[:] = 0
    return slots

def memoises_wrongly(q, parameters):
    return memo.setdefault("c", q ** (parameters.rc / 50) / (q ** (parameters.rc / 50)).sum())

def replaces_a_file(rng, parameters):
    calls.append(1)
    pathlib.Path("latest.txt").unlink(missing_ok=True)
    pathlib.Path("latest.txt").write_text(str(len(calls)))
    return 100 * rng.random((80, 2))

def logs_to_a_database(rng, parameters):
    calls.append(1)
    with sqlite3.connect("log.db") as database:
        database.execute("CREATE TABLE IF NOT EXISTS log (call)")
        database.execute("INSERT INTO log VALUES (1)")
    return 100 * rng.random((80, 2))

class Counter:
    calls = 0
    def __call__(self, rng, parameters):
        Counter.calls += 1
        return 100 * rng.random((80 + Counter.calls, 2))

counter = Counter()
"""


@pytest.fixture(autouse=True)
def notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(CODE)
    variables = {"__name__": "__main__"}
    exec(CODE, variables)
    return variables


def swept(**grid):
    """The dataset, and the warnings of state."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        dataset = d2dpipe.sweep(**SMALL | grid)
    return dataset, [str(each.message) for each in caught if "keeps state" in str(each.message)]


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("positions", "remembers_late"),
        ("positions", "shared_numpy"),
        ("policy", "shared_python"),
        ("measures", "unseeded"),
        ("positions", "next_frame"),
    ],
)
def test_a_function_in_a_file_gets_one_warning_for_all_its_cells(key, name):
    _, (warning,) = swept(**{key: [f"mine.py:{name}"]}, rc=[50, 60])
    assert f"the {key.removesuffix('s') if key == 'measures' else key} mine.py:{name} keeps state" in warning
    assert all(mend in warning for mend in ("rng", "replacement", "mobility"))


def test_the_function_itself_gets_no_extra_call_so_its_state_leaks_as_it_always_did(notebook):
    dataset, (warning,) = swept(placement=notebook["remembers"], rc=[50, 50.001, 50.002], drops=10)
    assert "the placement remembers keeps state" in warning
    assert len(notebook["calls"]) == 30
    first, second, third = dataset.p_offload_sim.values
    assert abs(first - second) > 0.01 > abs(second - third)


def test_nor_does_a_class_or_the_shared_generator(notebook):
    assert len(swept(positions=notebook["counter"])[1]) == 1
    assert notebook["Counter"].calls == SMALL["drops"]

    np.random.seed(0)  # noqa: NPY002
    swept(positions=notebook["shared_numpy"])
    drawn = SMALL["drops"] * 80 * 2
    assert np.random.rand() == np.random.RandomState(0).rand(drawn + 1)[-1]  # noqa: NPY002


def test_the_copy_overwrites_none_of_the_functions_files(notebook):
    assert len(swept(positions=notebook["remembers_and_saves"])[1]) == 1
    saved = {np.load(f"drop_{number}.npy")[0] for number in range(1, SMALL["drops"] + 1)}
    assert len(saved) == SMALL["drops"]


def test_nor_does_it_delete_one_or_add_to_a_database(notebook):
    assert swept(positions=[notebook["replaces_a_file"], notebook["logs_to_a_database"]])[1] == []
    assert Path("latest.txt").exists()
    assert sqlite3.connect("log.db").execute("SELECT COUNT(*) FROM log").fetchone() == (SMALL["drops"],)


def test_a_memo_that_is_wrong_for_a_later_cell_is_state(notebook):
    assert len(swept(policy=notebook["memoises_wrongly"], rc=[20, 50, 90], drops=0)[1]) == 1


@pytest.mark.parametrize("draw", ["np.random.rand(80, 2)", "np.random.default_rng().random((80, 2))"])
def test_so_are_random_numbers_that_a_file_draws_as_it_is_loaded(draw):
    Path("town.py").write_text(f"import numpy as np\nXY = 100 * {draw}\ndef town(rng, parameters):\n    return XY\n")
    assert len(swept(positions="town.py:town")[1]) == 1


def test_a_log_is_no_state_and_gets_no_extra_line(notebook, capfd):
    assert swept(positions=notebook["logs"])[1] == []
    assert Path("log.txt").read_text().split() == ["1", "2", "3", "4", "5", "6"]
    assert capfd.readouterr().out.count("called") == SMALL["drops"]


def test_neither_is_a_memo_or_a_generator_that_each_call_seeds():
    assert swept(positions="mine.py:memoises", scheduler="mine.py:seeded", rc=[50, 60])[1] == []


def test_only_the_function_that_draws_shared_numbers_is_named():
    _, (warning,) = swept(positions="mine.py:shared_numpy", scheduler="mine.py:seeded")
    assert "shared_numpy" in warning


@pytest.mark.system
@pytest.mark.parametrize("grid", [{"drops": 40}, {"seed": list(range(20))}], ids=["one long", "many short"])
@pytest.mark.parametrize("from_a_file", [False, True])
def test_two_cores_give_the_same_warning_and_the_same_numbers(notebook, monkeypatch, grid, from_a_file):
    monkeypatch.setattr(parallel, "_SECONDS_WORTH_A_START", 0)
    monkeypatch.setattr(parallel, "_SECONDS_WORTH_A_HANDOVER", 0)
    placement = "mine.py:remembers" if from_a_file else notebook["remembers"]
    one, warned_once = swept(placement=placement, **grid)
    notebook["calls"].clear()
    two, warned_again = swept(placement=placement, **grid, n_jobs=2)
    xr.testing.assert_equal(one, two)
    assert len(warned_once) == 1
    assert warned_again == warned_once


@pytest.mark.system
def test_a_run_warns_once_too(clone):
    (clone / "config/mine.py").write_text(CODE)
    grid = SMALL | {"placement": "mine.py:remembers", "positions": "mine.py:memoises", "rc": [50, 60, 70]}
    clone.configure({"mine": {"grid": grid, "figures": {}}})
    text = " ".join(clone.snakemake("--config", "cells_per_job=1").text.split())
    assert text.count("keeps state") == text.count("the placement mine.py:remembers keeps state") == 1
