"""`plot` and `compare` warn of what a join of datasets hides, and of nothing else."""

import warnings

import pytest
import xarray as xr

import d2dpipe
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.study.datasets.csv_table import write_table
from d2dpipe.study.datasets.function_versions import version_of
from d2dpipe.study.datasets.joins import hidden_differences
from tests.pipeline.releases import unpack_release

pytestmark = pytest.mark.filterwarnings("ignore:String dimension")

SOURCE = """
LOG = []
POWER = 1

def mine(q, parameters, gamma=1.0):
    LOG.append(1)
    return q ** (gamma * POWER) / (q ** (gamma * POWER)).sum()
"""
EDITED = SOURCE.replace("POWER = 1", "POWER = 2")
COMMENTED = SOURCE.replace("    LOG.append", "    # Why.\n\n    LOG.append") + "\ndef unused():\n    pass\n"


@pytest.fixture(params=["file", "notebook", "no source"])
def policy_of(request, tmp_path):
    def policy(source):
        path = tmp_path / "mine.py"
        if request.param == "file":
            path.write_text(source)
            return f"{path}:mine"
        path = tmp_path / f"cell_{len(list(tmp_path.iterdir()))}.py"
        if request.param == "notebook":
            path.write_text(source)
        variables = {"__name__": "__main__"}
        exec(compile(source, path, "exec"), variables)
        return variables["mine"]

    return policy


def swept(policy, **keys):
    return d2dpipe.sweep(policy=[policy, "uniform"], N_f=4, slots=1, **keys)


def joined(*parts, along="rc"):
    return xr.concat(parts, along, data_vars="all", coords="different", compat="equals", join="outer")


def hidden(dataset):
    return hidden_differences(dataset, ["p_offload"])


def test_two_versions_are_found_in_the_cells_that_are_used(policy_of, tmp_path):
    both = joined(swept(policy_of(SOURCE), rc=[30, 40]), swept(policy_of(EDITED), rc=[50]))
    both.to_netcdf(tmp_path / "joined.nc")
    with pytest.warns(UserWarning, match="2 versions of the policy .*mine"):
        d2dpipe.compare(d2dpipe.load(tmp_path / "joined.nc"), "uniform")
    assert not hidden(both.sel(rc=[30, 40]))
    assert not hidden(both.sel(policy="uniform"))
    assert not hidden(both.where(both.rc < 45))


def test_a_comment_a_log_and_another_function_make_no_version(policy_of):
    again = policy_of(SOURCE)
    parts = [swept(again, rc=30), swept(again, rc=40), swept(policy_of(COMMENTED), rc=50)]
    assert not hidden(joined(*parts))


def test_a_default_under_another_label_is_found(policy_of):
    left, given = swept(policy_of(SOURCE), rc=[30]), swept(policy_of(SOURCE), rc=[40], gamma=0.5)
    (warning,) = hidden(joined(left, given))
    assert "mine are labelled gamma = 0.5, but their sweep left gamma at its default, 1.0" in warning
    assert not hidden(joined(left, given).sel(rc=40))
    assert not hidden(joined(given, left.assign_coords(gamma=1)))
    assert not hidden(joined(given, left.assign_coords(gamma=float("nan"))))


@pytest.mark.parametrize("policy_of", ["file"], indirect=True)
def test_plot_warns_only_of_what_it_shows(policy_of):
    both = joined(swept(policy_of(SOURCE), rc=[30, 40]), swept(policy_of(EDITED), rc=[50]))
    with pytest.warns(UserWarning, match="2 versions of the policy .*mine"):
        d2dpipe.plot(both)
    with warnings.catch_warnings(action="error"):
        d2dpipe.plot(both, where={"rc": [30, 40]})


@pytest.mark.parametrize("policy_of", ["file"], indirect=True)
def test_own_and_built_in_policies_still_merge(policy_of):
    parts = [d2dpipe.sweep(policy=[policy], N_f=4, slots=1) for policy in (policy_of(SOURCE), "uniform")]
    merged = xr.merge(parts, join="outer", compat="no_conflicts")
    assert merged.p_offload.notnull().sum() == 2
    assert not hidden(merged)


def test_lambdas_are_told_apart():
    functions = [lambda q, parameters: q, lambda q, parameters: q[::-1]]
    assert len({version_of(OwnPart("f", "f", function=function)) for function in functions}) == 2


@pytest.mark.parametrize(
    "source",
    [
        "import numpy as np\nA = np.array([1.0])\ndef mine(q, parameters):\n    return [x ** A[0] for x in q]",
        "import numpy as np\ndef make(a):\n    return lambda q, parameters: q**a\nmine = make(np.array([1.0]))",
        "E = 1.0\ndef mine(q, parameters):\n    global E\n    return q**E",
    ],
    ids=["global array", "enclosed array", "declared global"],
)
@pytest.mark.parametrize("policy_of", ["notebook", "no source"], indirect=True)
def test_what_a_function_only_reads_counts(policy_of, source):
    functions = [policy_of(each) for each in (source, source, source.replace("1.0", "2.0"))]
    first, again, edited = (version_of(OwnPart("f", "f", function=function)) for function in functions)
    assert first == again != edited


@pytest.mark.parametrize("policy_of", ["notebook", "no source"], indirect=True)
def test_what_a_function_changes_does_not_count(policy_of):
    function = policy_of(
        "import numpy as np\nA = np.zeros(1)\nN = 0\ndef mine():\n    global N\n    N += 1\n    A[0] += 1"
    )
    before = version_of(OwnPart("f", "f", function=function))
    function()
    assert version_of(OwnPart("f", "f", function=function)) == before


@pytest.mark.system
@pytest.mark.parametrize("policy_of", ["notebook"], indirect=True)
def test_every_way_to_join_keeps_the_records(policy_of):
    first, edited = swept(policy_of(SOURCE), rc=[30]), swept(policy_of(EDITED), rc=[50])
    assert hidden(first.combine_first(edited))
    assert hidden(xr.merge([first, edited], join="outer", compat="no_conflicts", combine_attrs="drop"))

    one, other = first.sel(policy="mine"), edited.sel(policy="mine")
    assert hidden(joined(one, other, along="policy"))
    assert not hidden(joined(one, other.assign_coords(policy="edited"), along="policy"))

    given = swept(policy_of(SOURCE), rc=[30], gamma=[0.5])
    assert not hidden(joined(given, first.assign_coords(gamma=1.0).expand_dims("gamma"), along="gamma"))
    assert hidden(joined(given, first.assign_coords(gamma=2.0).expand_dims("gamma"), along="gamma"))


@pytest.mark.parametrize("policy_of", ["file"], indirect=True)
def test_records_are_no_results(policy_of, tmp_path):
    ds = swept(policy_of(SOURCE))
    version, default = (name for name in ds if name.startswith("own-"))
    assert ds[default].fillna(-1).values.tolist() == [1, -1]
    write_table(tmp_path / "table.csv", ds)
    assert "own-" not in (tmp_path / "table.csv").read_text()
    with pytest.raises(ValueError, match="unknown variable"):
        d2dpipe.compare(ds, "uniform", variable=version)


def test_a_dataset_of_release_3_joins_and_equals_a_new_one(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack_release(3, tmp_path))
    old = xr.load_dataset("results/own.nc")
    (tmp_path / "new.py").write_text(SOURCE)
    built_in, own = (d2dpipe.sweep(policy=[policy], N_f=4, slots=1) for policy in ("uniform", "new.py:mine"))
    assert not [name for name in built_in.variables if name.startswith("own-")]
    assert built_in.format_version == old.format_version
    assert set(own.p_offload.to_dataframe()) == set(built_in.p_offload.to_dataframe()) <= set(old.variables)

    as_released = own[[name for name in own if not name.startswith("own-")]]
    assert xr.merge([as_released, own], compat="no_conflicts").equals(own)
    assert as_released.p_offload.equals(own.p_offload)

    cell = old.isel(dict.fromkeys(old.p_offload.dims, 0)).drop_vars("item", errors="ignore")
    missing = {name: cell[name] for name in cell.coords if name not in own.coords}
    both = joined(cell, own.squeeze("policy").assign_coords(missing), along="policy")
    assert both["own-version-policy-new.py:mine"].notnull().values.tolist() == [False, True]
    (warning,) = hidden(both)
    assert "new.py:mine are labelled gamma = 0.5" in warning
