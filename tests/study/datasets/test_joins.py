"""`plot` and `compare` warn of what a join of datasets hides, and of nothing else."""

import warnings

import pytest
import xarray as xr

import d2dpipe
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.study.datasets.function_versions import version_of
from d2dpipe.study.datasets.joins import hidden_differences
from tests.study.datasets.datasets import FORMAT_1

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


def test_an_older_format_gets_an_empty_record():
    assert d2dpipe.load(FORMAT_1)["own-functions"].values.tolist() == ["", ""]
