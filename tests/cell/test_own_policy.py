import importlib
import re
import sys
from types import SimpleNamespace

import pytest
import xarray as xr

import d2dpipe


@pytest.fixture
def run(tmp_path):
    def run(body, prelude="", **parameters):
        (tmp_path / "mine.py").write_text(f"import numpy as np\n{prelude}\ndef idea(q, parameters):\n    {body}\n")
        return d2dpipe.sweep(policy=f"{tmp_path / 'mine.py'}:idea", **{"N_f": 4, **parameters})

    return run


def test_it_runs_like_a_built_in_policy(run):
    shared = {"N_f": 4, "drops": 10, "side": 100}
    own, built_in = run("return [1 / len(q)] * len(q)", **shared), d2dpipe.sweep(policy="uniform", **shared)
    xr.testing.assert_equal(own[list(built_in)].drop_vars("policy"), built_in.drop_vars("policy"))


def test_it_sees_its_own_cells_slots_and_cannot_change_the_demand(run):
    ds = run("q[:] = 0; return [parameters.tau, 1 - 1 / parameters['slots'], 0, 0]", slots=["optimal", 4])
    assert ds.caching_probability.sel(file=1).values == pytest.approx([1 / 198, 1 / 4])
    assert ds.request_probability.sum("file").values == pytest.approx(1)


def test_a_sum_off_by_rounding_is_mended(run):
    c = run("return np.array([1, 1 / 3, 1 / 3, 1 / 3], np.float32)", cache_size=2).caching_probability.values
    assert c == pytest.approx([1, 1 / 3, 1 / 3, 1 / 3], abs=1e-12)


def test_no_state_passes_between_cells_or_edits(run, tmp_path, monkeypatch):
    ds = run("return random.dirichlet(np.ones(4))", "random = np.random.default_rng(0)", R0=[1e5, 1e6])
    assert (ds.caching_probability[0] == ds.caching_probability[1]).all()
    (tmp_path / "my_helper.py").write_text("TOP = 1 + 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    in_the_notebook = importlib.import_module("my_helper")
    for top in (0, 1):
        (tmp_path / "my_helper.py").write_text(f"TOP = {top}\n")
        assert run("return np.eye(4)[my_helper.TOP]", "import my_helper").caching_probability[top] == 1
    assert sys.modules.pop("my_helper") is in_the_notebook


def test_a_change_of_directory_ends_with_its_cell(run, tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    monkeypatch.chdir(tmp_path)
    run("return q", "import os; os.chdir('data')", R0=[1e5, 1e6])
    assert tmp_path.samefile(".")


def test_a_helper_on_an_added_path_does_not_outlive_an_edit(run, tmp_path_factory):
    folder, search_path = tmp_path_factory.mktemp("lib"), list(sys.path)
    for top in (0, 1):
        (folder / "far.py").write_text(f"TOP = {top}\n")
        ds = run("return np.eye(4)[far.TOP]", f"import sys; sys.path.append({str(folder)!r}); import far")
        assert ds.caching_probability[top] == 1
    assert sys.path == search_path


def test_a_notebooks_module_of_the_same_name_does_not_hide_a_helper(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "my_utils", SimpleNamespace(TOP=0))
    (tmp_path / "my_utils.py").write_text("TOP = 3\n")
    assert run("return np.eye(4)[my_utils.TOP]", "import my_utils").caching_probability[3] == 1
    assert sys.modules["my_utils"].TOP == 0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return q[1:]", "length must be N_f = 4"),
        ("return q / 2", "sum to 0.5"),
        ("return [2, -1, 0, 0]", "2 for file 1, outside the range"),
        ("return q * np.nan", "nan for file 1"),
        ("return q + 0j", "not an array of real"),
        ("pass", "NoneType, not an array"),
        ("return 1 / 0", "raised ZeroDivisionError"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("return parameters['drops']", "drops is not given to a policy"),
    ],
)
def test_a_fault_names_the_policy_and_the_cell(run, body, message):
    with pytest.raises(ValueError, match=rf"(?s)policy mine\.py:idea .*{re.escape(message)}.*R0=300000"):
        run(body, R0=3e5)


def test_a_broken_file_or_a_wrong_name_is_found_before_any_work(run, tmp_path):
    with pytest.raises(ValueError, match=r"policy: .*mine\.py is not valid Python.*line 4"):
        run("return (")
    run("return q")
    with pytest.raises(ValueError, match="did you mean 'idea'"):
        d2dpipe.sweep(policy=f"{tmp_path / 'mine.py'}:idae")
