"""A study that `d2dpipe init --from` restores gives the dataset's numbers, or the user is told why it may not."""

import functools
import importlib
import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import d2dpipe
from d2dpipe.cell.own.function_source import NOT_RECORDED, source_of
from d2dpipe.cell.values.units import has_known_unit
from d2dpipe.commands.main import main
from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.snakemake_adapter import parse_overrides
from d2dpipe.study import restore
from d2dpipe.study.config.overrides import with_quotes
from d2dpipe.study.config_reader import read_config, read_keywords
from d2dpipe.study.datasets.original import Original
from d2dpipe.study.datasets.provenance import code_attributes
from d2dpipe.study.grid.demands import Demands
from tests.common import ROOT
from tests.pipeline.project import Project

MODULE = """import numpy as np

class Scale:
    factor = 1.0
    def of(self, q):
        return q * self.factor

def helper(q):
    return Scale().of(np.sqrt(q))

def idea(q, parameters, gamma=0.5):
    weights = helper(q) ** gamma
    return weights / np.sum(weights)
"""


def written_again(function):
    text = source_of(function, "again").text
    assert NOT_RECORDED not in text
    names = {}
    exec(text, names)
    return names["again"]


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / "my_ideas.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("my_ideas")
    del sys.modules["my_ideas"]


@pytest.mark.parametrize(
    ("old", "new", "edited"),
    [
        ("** gamma", "** (2 * gamma)", "idea"),
        ("sqrt", "square", "helper"),
        ("q * self", "q ** self", "Scale"),
        ("1.0", "2.25", "Scale"),
    ],
)
def test_an_edit_that_was_not_loaded_is_not_recorded(module, old, new, edited):
    Path(module.__file__).write_text(MODULE.replace(old, new))
    with pytest.warns(UserWarning, match=f"the source of {edited} has changed"):
        dataset = d2dpipe.sweep(policy=module.idea, N_f=3)
    assert new not in dataset.attrs["own_code"]


def test_a_function_that_only_moved_or_got_another_default_is_recorded_as_it_ran(module):
    Path(module.__file__).write_text("def first():\n    pass\n\n\n" + MODULE.replace("0.5", "3"))
    q = np.array([0.7, 0.3])
    np.testing.assert_array_equal(written_again(module.idea)(q, None), module.idea(q, None))


def test_defaults_and_attributes_keep_the_values_that_they_were_given():
    functions = []
    for gamma in np.array([0.5, 2.0]):

        def tilted(q, g=gamma, *, limit=(gamma, math.inf), shape=math.sqrt):
            return shape(q**g), limit

        tilted.units = f"m^{gamma}"
        functions.append(tilted)
    again = written_again(functions[0])
    assert again(16) == (2, (0.5, math.inf))
    assert again.units == "m^0.5"


def test_a_default_may_be_an_array_a_path_or_a_set():
    def function(weights=np.array([1, 2]), file=Path("a.txt"), names=frozenset("ab")):  # noqa: B008
        return weights.tolist(), file, names

    assert written_again(function)() == function()


def times(factor):
    def decorate(function):
        @functools.wraps(function)
        def wrapper(x):
            return factor * function(x)

        return wrapper

    return decorate


@functools.cache
def plus_one(x):
    return x + 1


def test_closures_of_one_name_keep_their_own_values():
    @times(2)
    @times(5)
    def stretched(x):
        """Stretched length"""
        return plus_one(x)

    partial = functools.partial(stretched, np.int64(2))
    partial.units = "m"
    assert written_again(stretched).__doc__ == "Stretched length"
    assert (written_again(partial)(), written_again(partial).units) == (30, "m")


def takes_any(q, parameters, site=None):
    return q


def takes_text(q, parameters, site="a"):
    return q


def takes_number(q, parameters, site=1):
    return q


TRICKY = ["08", "1e3", "inf", "-inf", "nan", "off", "True", "null", "", " 1", "1,5", "a,\u00a0b", "<<", "1_0"]
TEXTS = st.sampled_from(TRICKY) | st.text() | st.text("01.e-+,: x\n'#")
VALUES = TEXTS | st.booleans() | st.integers(-(2**53), 2**53) | st.floats(allow_nan=False)


def typed(sweep):
    return [(type(value), value) for value in sweep.values("site")]


@pytest.mark.system
@settings(max_examples=40, deadline=None)
@given(
    st.lists(VALUES, min_size=1, max_size=4, unique_by=(str, lambda value: value)),
    st.sampled_from([takes_any, takes_text, takes_number]),
    st.booleans(),
)
@example(TRICKY, takes_number, False)
@example(TRICKY, takes_any, True)
@example([math.inf, "-inf", 1e22, 5e-324], takes_text, False)
def test_any_value_of_an_own_argument_comes_back(tmp_path_factory, values, function, in_cases):
    cases = {f" {number:02}{value}": {"site": value} for number, value in enumerate(values)}
    grid = {"policy": function, "N_f": 2} | ({"scheme": cases} if in_cases else {"site": values})
    assume(function is not takes_number or not any(has_known_unit(str(value)) for value in values))
    original = read_keywords(grid, (), Demands())
    attributes = original.layout.attributes | code_attributes(original.sweep.own_parts().values())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(restore, "load", lambda path: xr.Dataset(attrs=attributes))
        study = restore.restored_study(Path("a.nc"))
    folder = tmp_path_factory.mktemp("restored")
    for name, content in study.files.items():
        (folder / Path(name).name).write_bytes(content)
    again = read_config([folder / "config.yaml"], {}, Demands()).sweeps["a"].sweep
    assert typed(again) == typed(original.sweep)
    assert again.axes.get("scheme") == original.sweep.axes.get("scheme")


@pytest.mark.parametrize(
    ("written", "values"),
    [("'007'", ["007"]), ("007", [7]), ("['08', 9, \"1e3\"]", ["08", 9, "1e3"]), ("it's", ["it's"]), ("''", [""])],
)
def test_quotes_on_the_command_line_make_a_text(tmp_path, written, values):
    (tmp_path / "mine.py").write_text("def idea(q, parameters, site=None):\n    return q\n")
    (tmp_path / "a.yaml").write_text("sweeps: {a: {grid: {policy: 'mine.py:idea'}}}")
    assignments = [f"site={written}"]
    study = read_config([tmp_path / "a.yaml"], with_quotes(parse_overrides(assignments), assignments), Demands())
    assert list(study.sweeps["a"].sweep.values("site")) == values


def test_other_demand_and_versions_are_named_before_any_work(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("views.csv").write_text("name,views\na,9\nb,3\nc,1\n")
    dataset = d2dpipe.sweep(policy="uniform", demand="views.csv")
    dataset.assign_attrs(numpy_version="1.0", d2dpipe_version="0.0").to_netcdf("a.nc")
    main(["init", "new", "--from", "a.nc"])
    assert "and was at 1.0" in capsys.readouterr().out

    def warned_of():
        warnings = Plan([Path("new/config/config.yaml")], {}, Path("new")).warnings["a"]
        return [warning.split()[0] for warning in warnings if "restored" in warning]

    Path("views.csv").rename("new/config/views.csv")
    assert warned_of() == ["d2dpipe", "numpy"]
    Path("new/config/views.csv").write_text("name,views\na,9\nb,4\nc,1\n")
    assert warned_of() == ["d2dpipe", "numpy", "views.csv"]


def test_a_data_file_may_move_but_not_change_or_go():
    original = Original(sweep="a", versions={}, inputs={}, data={"tilt.txt": "1"})
    assert not list(original.other_data({"config/tilt.txt": "1"}))
    assert "does not match" in next(original.other_data({"config/tilt.txt": "2"}))
    assert "did not read tilt.txt" in next(original.other_data({}))


@pytest.mark.system
def test_a_run_checks_the_data_keeps_quotes_and_forgets_a_deleted_comment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = (
        "def idea(q, parameters, site=None):\n    with open('tilt.txt') as file:\n        file.read()\n    return q\n"
    )
    Path("mine.py").write_text(f"# A private remark\n{code}")
    Path("tilt.txt").write_text("1")
    d2dpipe.sweep(policy="mine.py:idea", N_f=3).assign_attrs(figures="{}").to_netcdf("a.nc")
    new = Project(tmp_path / "new")
    main(["init", str(new.folder), "--from", "a.nc"])
    (new / "tilt.txt").write_text("2")
    said = new.command("run", "--config", "site='007'")
    assert "tilt.txt, which the code reads, does not match" in said.text
    assert new.dataset("a").site.item() == "007"

    stored = sorted((new / "results/cells").rglob("*"))
    (new / "config/mine.py").write_text(code)
    new.snakemake("--snakefile", ROOT / "Snakefile", "--config", "site='007'")
    assert new.dataset("a").site.item() == "007"
    assert json.loads(new.dataset("a").attrs["own_code"])[0]["sources"] == {"mine.py": code}
    assert sorted((new / "results/cells").rglob("*")) == stored
