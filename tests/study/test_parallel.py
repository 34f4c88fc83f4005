"""Work goes to worker processes where that pays, and the numbers never depend on it."""

import itertools
import os
import threading
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.simulation import shards
from d2dpipe.support import parallel

SMALL = {"N_f": 10, "side": 100, "policy": "popularity", "slots": 4, "drops": 40}
SCHEDULER = """
import os
import numpy as np
from pathlib import Path

def mine(links, rng, parameters):
    os.makedirs(f"ran/{os.getpid()}", exist_ok=True)
    if rng.random() < 0.1 and os.getpid() != int(Path("main").read_text()):
        Path("rare" + ".txt").read_text()
    return rng.integers(parameters.n_slots, size=len(links.sender_xy))
"""


@pytest.fixture(autouse=True)
def eager_for_processes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(parallel, "_SECONDS_WORTH_A_START", 0)
    monkeypatch.setattr(parallel, "_SECONDS_WORTH_A_HANDOVER", 0)
    Path("main").write_text(str(os.getpid()))
    Path("rare.txt").touch()


def workers():
    return {int(path.name) for path in Path("ran").iterdir()} - {os.getpid()}


def assert_same_on_two_cores(**grid):
    one, two = (d2dpipe.sweep(**SMALL | grid, n_jobs=n_jobs) for n_jobs in (1, 2))
    xr.testing.assert_equal(one, two)
    return two


@pytest.mark.parametrize("variation", [{"positions": "thomas", "shadowing": 7}, {"scheduler": "spaced"}], ids=str)
def test_a_built_in_variation(variation):
    assert_same_on_two_cores(**variation)


def test_a_function_in_a_file_runs_in_workers_and_what_it_reads_there_is_recorded():
    Path("mine.py").write_text(SCHEDULER)
    ds = assert_same_on_two_cores(scheduler="mine.py:mine")
    assert workers()
    assert "data rare.txt" in ds.attrs["input_digests"]
    Path("mine.py").write_text(SCHEDULER.replace("parameters.n_slots,", "2,"))
    assert assert_same_on_two_cores(scheduler="mine.py:mine").p_offload_sim != ds.p_offload_sim


@pytest.mark.parametrize("grid", [{}, {"seed": list(range(20)), "drops": 3}], ids=["one long", "many short"])
def test_a_function_from_a_notebook_runs_in_workers(grid):
    notebook = {"__name__": "__main__"}
    exec(SCHEDULER, notebook)
    assert_same_on_two_cores(scheduler=notebook["mine"], **grid)
    assert workers()


def test_a_function_from_a_module_runs_in_workers_as_it_is_in_memory(monkeypatch):
    Path("my_schedulers.py").write_text(SCHEDULER)
    monkeypatch.syspath_prepend(Path.cwd())
    mine = __import__("my_schedulers").mine
    Path("my_schedulers.py").write_text("def mine(*arguments):\n    raise SystemExit")
    assert_same_on_two_cores(scheduler=mine)
    assert workers()


def test_two_analyses_run_side_by_side_on_more_cores():
    def policy(q, parameters):
        Path(f"ran/{os.getpid()}").mkdir(parents=True, exist_ok=True)
        return q

    d2dpipe.sweep(policy=policy, rc=[10, 20], N_f=3, n_jobs=3)
    assert workers()


def test_a_function_that_cannot_be_copied_runs_here():
    lock = threading.Lock()
    calls = []

    def locked(rng, parameters):
        with lock:
            calls.append(1)
        return 100 * rng.random((100, 2))

    assert_same_on_two_cores(positions=locked)
    assert len(calls) == 2 * SMALL["drops"]


def test_a_function_that_cannot_be_copied_sees_its_drops_in_order():
    def from_a_generator():
        frames = (np.random.default_rng(number).random((100, 2)) for number in itertools.count())
        return lambda rng, parameters: 100 * next(frames)

    one, two = (d2dpipe.sweep(**SMALL, positions=from_a_generator(), n_jobs=n_jobs) for n_jobs in (1, 2))
    xr.testing.assert_equal(one, two)


@pytest.mark.parametrize("grid", [{}, {"seed": list(range(20)), "drops": 3}], ids=["one long", "many short"])
def test_a_function_whose_copy_cannot_be_unpacked_runs_here(grid):
    class Unpackable:
        def __reduce__(self):
            return int, ("no number",)

    held = Unpackable()
    assert_same_on_two_cores(positions=lambda rng, parameters: held and 100 * rng.random((100, 2)), **grid)


def remembering(kind, state):
    """A fresh function of this kind, whose result depends on its earlier calls."""
    own_rng = np.random.default_rng(0)
    count = itertools.count()
    np.random.seed(0)  # noqa: NPY002

    def uniform(shape):
        if state == "a count of the calls":
            return np.random.default_rng(next(count)).random(shape)
        return own_rng.random(shape) if state == "own random numbers" else np.random.random(shape)  # noqa: NPY002

    def positions(rng, parameters):
        return 100 * uniform((100, 2))

    def policy(q, parameters):
        weights = uniform(len(q))
        return weights / weights.sum()

    return {"positions": positions, "policy": policy}[kind]


@pytest.mark.system
@pytest.mark.filterwarnings("error::UserWarning:joblib")
@pytest.mark.parametrize(
    "state",
    [
        "a count of the calls",
        "own random numbers",
        "NumPy's shared random numbers",
    ],
)
@pytest.mark.parametrize(
    ("kind", "grid"),
    [
        ("positions", {}),
        ("positions", {"seed": list(range(20)), "drops": 3}),
        ("policy", {"rc": [10, 20, 30, 40], "drops": 0}),
    ],
    ids=["one long", "many short", "analyses"],
)
def test_a_function_that_remembers_earlier_calls_is_not_copied(kind, grid, state):
    one, two = (d2dpipe.sweep(**SMALL | grid | {kind: remembering(kind, state)}, n_jobs=n_jobs) for n_jobs in (1, 2))
    xr.testing.assert_equal(one, two)


@pytest.mark.system
def test_a_function_that_only_keeps_a_log_runs_in_workers_and_its_log_stays_there():
    log = []

    def positions(rng, parameters):
        log.append(1)
        return 100 * rng.random((100, 2))

    assert_same_on_two_cores(positions=positions, seed=list(range(20)), drops=3)
    assert len(log) == 20 * 3


@pytest.mark.system
def test_the_full_shards_of_a_simulation_with_own_code_run_side_by_side(monkeypatch):
    """A shard that runs in the main process has its first two drops there."""
    monkeypatch.setattr(shards, "_MOST_DROPS_A_SHARD", 10)
    calls = []

    def positions(rng, parameters):
        calls.append(1)
        return 100 * rng.random((100, 2))

    assert_same_on_two_cores(positions=positions, drops=55)
    assert len(calls) == 55 + 2 + 2


def test_a_fault_in_a_worker_names_the_function_and_the_cell():
    Path("mine.py").write_text(SCHEDULER)
    Path("rare.txt").unlink()
    with pytest.raises(ValueError, match=r"(?s)scheduler mine\.py:mine raised FileNotFoundError.*slots=4"):
        d2dpipe.sweep(**SMALL, scheduler="mine.py:mine", n_jobs=2)


def test_a_function_that_remembers_sees_its_drops_in_order_in_a_run_too_short_for_workers(monkeypatch):
    monkeypatch.setattr(parallel, "_SECONDS_WORTH_A_HANDOVER", 1000)
    grid = SMALL | {"drops": 200}
    one, two = (
        d2dpipe.sweep(**grid, positions=remembering("positions", "own random numbers"), n_jobs=n) for n in (1, 2)
    )
    xr.testing.assert_equal(one, two)


@pytest.mark.system
@pytest.mark.parametrize("grid", [{}, {"seed": list(range(20)), "drops": 3}], ids=["one long", "many short"])
def test_workers_that_are_used_again_get_the_environment_as_it_is_now(monkeypatch, grid):
    def positions(rng, parameters):
        return float(os.environ.get("SPREAD", "100")) * rng.random((100, 2))

    monkeypatch.setenv("SPREAD", "30")
    narrow = assert_same_on_two_cores(positions=positions, **grid)
    monkeypatch.setenv("SPREAD", "60")
    assert not assert_same_on_two_cores(positions=positions, **grid).equals(narrow)
    monkeypatch.delenv("SPREAD")
    assert_same_on_two_cores(positions=positions, **grid)
