import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.cell.cells import describe
from d2dpipe.study.datasets.csv_table import write_table
from d2dpipe.study.datasets.netcdf import write_netcdf
from d2dpipe.study.datasets.provenance import resolved_config
from tests.study.grid.test_own_arguments import identities, one, read  # noqa: F401

SCHEMES = {"joint": {"policy": "optimal", "slots": "optimal"}, "baseline": {"policy": "popularity", "slots": 1}}
SITES = "site: {indoor: {alpha: 3, rc: 20 m, beta: 2}, outdoor: }"


def knobs(q, parameters, gamma=1.0, mode="plain", flag=False, row=0):
    return q**gamma / (q**gamma).sum()


def test_a_case_has_the_numbers_of_the_same_cell_on_axes():
    common = {"R0": [1e5, 1e6], "N_f": 20, "drops": 3, "side": 100}
    cases = d2dpipe.sweep(scheme=SCHEMES, **common)
    axes = d2dpipe.sweep(policy=["optimal", "popularity"], slots=["optimal", 1], **common)
    assert cases.p_offload.dims == ("scheme", "R0")
    assert cases.scheme.values.tolist() == ["joint", "baseline"]
    assert (cases.policy.dims, cases.policy.values.tolist()) == (("scheme",), ["optimal", "popularity"])
    for i in range(2):
        xr.testing.assert_equal(cases.isel(scheme=i).drop_vars("scheme"), axes.isel(policy=i, slots=i))


def test_rewriting_a_sweep_with_cases_keeps_its_identities(read):  # noqa: F811
    axes = read(one("drops: 5, policy: ['mine.py:tempered', uniform], gamma: 2"))["a"]
    cases = read(one("drops: 5, s: {a: {policy: 'mine.py:tempered', gamma: 2.0}, b: {policy: uniform}}"))["a"]
    assert identities(cases) == identities(axes)


def test_what_a_case_leaves_out_comes_from_the_grid_then_the_defaults_then_the_paper(read):  # noqa: F811
    sweep = read("defaults: {alpha: 5, rc: 50}\n" + one(f"{SITES}, alpha: 4"))["a"].sweep
    assert {name: along.values for name, along in sweep.along.items()} == {
        "alpha": (3, 4),
        "rc": (20, 50),
        "beta": (2, 1),
    }


def test_an_override_holds_in_every_case_or_picks_cases(read):  # noqa: F811
    config = one(f"{SITES}, R0: [1e5, 1e6]", "exclude: [{alpha: 3, R0: 1e5}]")
    assert [cell.point.alpha for cell in read(config)["a"].cells] == [3, 3.68, 3.68]
    assert [cell.point.alpha for cell in read(config, alpha=4)["a"].cells] == [4] * 4
    assert read(config, alpha=[4, 5])["a"].sweep.axes["alpha"] == (4, 5)
    assert [cell.point.rc for cell in read(config, site="outdoor")["a"].cells] == [100, 100]
    with pytest.raises(ValueError, match=r"^--config: site: unknown case 'indor'; did you mean 'indoor'"):
        read(config, site="indor")
    own = one("policy: 'mine.py:tempered', s: {a: {gamma: 2}, b: {}}")
    assert read(own, gamma=3)["a"].sweep.along["gamma"].values == (3, 3)


def test_picking_a_case_may_take_away_the_function_that_a_key_was_written_for(read):  # noqa: F811
    cases = "s: {a: {policy: 'mine.py:tempered', flag: true}, b: {policy: uniform}}"
    picked = read(one(f"{cases}, gamma: [1, 2]", "exclude: [{flag: true, gamma: 1}]"), s="b")["a"]
    assert [cell.point.policy for cell in picked.cells] == ["uniform"]
    assert picked.warnings == ["under this --config, no function takes gamma, so it is left out"]


def test_the_recorded_config_gives_the_same_sweep(read):  # noqa: F811
    grid = f"{SITES}, s: {{1: {{policy: 'mine.py:tempered', flag: yes, gamma: 2}}, 0.50: {{noise: off}}}}"
    first = read(one(grid, "exclude: [{s: 0.50, site: indoor}, {flag: true, alpha: 3}]"))["a"]
    again = read(json.dumps({"sweeps": {"a": {**resolved_config(first.sweep), "figures": {}}}}, allow_nan=False))["a"]
    assert len(first.cells) == 2
    assert again.cells == first.cells
    assert again.layout.coordinates == first.layout.coordinates
    assert again.layout.attributes == first.layout.attributes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme": SCHEMES, "slots": [1, 2]}, "scheme: these cases set slots, which is also an axis"),
        ({"scheme": SCHEMES, "other": {"a": {"slots": 2}}}, "set slots, and so do those of scheme"),
        ({"s": {"a": {"slots": [1, 2]}}}, "s.a.slots: a case gives single values"),
        ({"s": {"a": {"rc": {"from": 1, "to": 2, "points": 2}}}}, "s.a.rc: a case gives single values"),
        ({"s": {"a": {"gamma": [1, 2], "policy": knobs}}}, "s.a.gamma: a case gives single values"),
        ({"s": {"a": {"polcy": "uniform"}}}, "s.a.polcy: unknown parameter 'polcy'; did you mean 'policy'"),
        ({"s": {"a": {"policy": "uniform", "gamma": 1}}, "policy": knobs}, "unknown parameter 'gamma'"),
        ({"s": {"a": {}, "b": "uniform"}}, "s.b: a case must be a mapping"),
        ({"s": {1: {}, "1": {}}}, "a label of its own"),
        ({"s": {"a": {"policy": lambda q, p: q}, "b": {"policy": lambda q, p: q}}}, "2 values have the same name"),
        ({"tau": SCHEMES}, "tau is a variable of the dataset"),
        ({"a/b": SCHEMES}, "cannot name a dimension"),
        ({"mode": {"a": {"mode": "x"}}, "policy": knobs}, "mode, which is also a dimension of cases"),
        ({"scheme": SCHEMES, "exclude": [{"scheme": "base"}]}, "values of scheme are: joint, baseline"),
        ({"demnd": {"file": "a.csv"}}, "did you mean 'demand'"),
    ],
)
def test_a_mistake_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        d2dpipe.sweep(**keys)


def test_each_case_may_have_its_own_demand():
    views = pd.Series([5, 300, 20], index=["a", "b", "c"])
    ds = d2dpipe.sweep(s={"law": {"N_f": 4}, "data": {"demand": views}})
    assert ds.n_files.values.tolist() == [4, 3]
    assert ds["item"].values.tolist() == [[""] * 4, ["b", "c", "a", ""]]


@pytest.fixture
def mixed():
    cases = {"=mine": {"policy": knobs, "gamma": 0.5, "mode": "-x"}, "usual": {"policy": "uniform"}}
    return d2dpipe.sweep(method=cases, flag=[True, False], N_f=3)


def test_the_netcdf_file_keeps_the_coordinates_and_joins(mixed, tmp_path):
    write_netcdf(tmp_path / "s.nc", mixed.drop_vars(["caching_probability", "request_probability"]), [])
    loaded = d2dpipe.load(tmp_path / "s.nc")
    xr.testing.assert_identical(loaded.p_offload, mixed.p_offload)
    np.testing.assert_equal(loaded.gamma.values, [0.5, np.nan])
    assert (loaded["mode"].values.tolist(), loaded.flag.dtype) == (["-x", ""], bool)

    more = d2dpipe.sweep(
        method={"a longer label": {}}, policy=knobs, gamma=2, mode="steeper", flag=[True, False], N_f=3
    )
    xr.concat([loaded, more], "method", coords="different", compat="equals").to_netcdf(tmp_path / "joined.nc")
    joined = d2dpipe.load(tmp_path / "joined.nc").sel({"method": "a longer label", "flag": True})
    assert (joined.gamma.item(), joined["mode"].item(), joined.policy.item()) == (2, "steeper", "knobs")


def test_the_csv_has_a_column_for_each_dimension_and_for_all_that_cases_set(mixed, tmp_path):
    write_table(tmp_path / "s.csv", mixed)
    rows = [line.split(",")[:5] for line in (tmp_path / "s.csv").read_text().splitlines()]
    assert rows[0] == ["method", "flag", "policy", "gamma", "mode"]
    assert (rows[1], rows[4]) == (["'=mine", "True", "knobs", "0.5", "'-x"], ["usual", "False", "uniform", "", ""])
    write_table(tmp_path / "s.csv", d2dpipe.sweep(policy=knobs, row=2, N_f=3))
    assert pd.read_csv(tmp_path / "s.csv").row.tolist() == [2]


@pytest.mark.parametrize(
    ("grid", "drops_without_a_precision"),
    [
        ("precision: 0.01", [0]),
        ("precision: [0, 0.01]", [0]),
        ("precision: 0.01, drops: 50", [50]),
        ("s: {a: {precision: 0.01}, b: {}}", [0, 0]),
        ("precision: 0.01, s: {a: {drops: 50}, b: {}}", [50, 0]),
        ("s: {a: {drops: 50}, b: {precision: 0.01}}", [50, 0]),
    ],
)
def test_no_limit_on_drops_is_neither_described_nor_recorded(read, grid, drops_without_a_precision):  # noqa: F811
    first = read(one(grid))["a"]
    assert ["drops=" in describe(cell.point) for cell in first.cells] == [c.point.drops == 50 for c in first.cells]
    recorded = json.dumps({"sweeps": {"a": {**resolved_config(first.sweep), "figures": {}}}})
    again = read(recorded)["a"]
    assert again.cells == first.cells
    assert again.layout.coordinates == first.layout.coordinates
    assert [cell.point.drops for cell in read(recorded, precision=0)["a"].cells] == drops_without_a_precision
