"""Warnings about bare numbers meant in another unit, noise that the paper's formula ignores, and short traces."""

import numpy as np
import pandas as pd
import pytest

from d2dpipe.cell.identity import Identities
from d2dpipe.study.config_reader import read_config, read_keywords
from d2dpipe.study.grid.demands import Demands
from tests.cell.planning import steps_of
from tests.common import ROOT
from tests.study.caught_warnings import sweep_with_warnings, warnings_of

WRONG_UNITS = [
    ("rc", 0.1, "m", "0.1 km"),
    ("density", 100, "users/m²", "100/km²"),
    ("power", 0.2, "dBm", "0.2 W"),
    ("power", 100, "dBm", "100 mW"),
    ("noise", -174, "dBm", "per Hz"),
    ("noise", 0, "dBm", "off"),
    ("path_loss", 128.1, "dB", "1 km"),
    ("R0", 2, "bit/s", "2 Mbps"),
    ("bandwidth", 20, "Hz", "20 MHz"),
]


def expansion(**keywords):
    return read_keywords(keywords, (), Demands())


@pytest.mark.parametrize(("name", "value", "unit", "mend"), WRONG_UNITS)
def test_a_bare_number_gets_one_warning_and_one_with_a_unit_none(name, value, unit, mend):
    (warning,) = expansion(**{name: value}, beta=[1, 2]).warnings
    assert warning.startswith(f"{name} is read as {value} {unit}; ")
    assert mend in warning
    assert expansion(**{name: f"{value} {unit}"}).warnings == []


@pytest.mark.parametrize(
    "grid",
    [
        {"rc": [0.05, 0.1, 0.2, 0.5, 1]},
        {"rc": [0.1, "50 m"]},
        {"rc": {"from": 0.01, "to": 0.2, "points": 9}},
        {"R0": [2, 2e6]},
    ],
    ids=str,
)
def test_an_axis_gets_one_warning(grid):
    assert len(expansion(**grid).warnings) == 1


@pytest.mark.parametrize(
    "grid",
    [
        {},
        {"rc": [0, 1, 10, np.inf], "density": [1e-5, 2], "noise": ["off", -120, -70], "path_loss": [0, 68]},
        {"power": np.arange(-10, 30, 0.5)},
        {"power": [0, 1, 46]},
        {"rc": {"from": "0.1 m", "to": "0.9 m", "points": 9}},
        {"density": {"from": "6/m²", "to": "9/m²", "points": 4}, "activity": {"from": "10%", "to": 1, "points": 2}},
    ],
    ids=lambda grid: " ".join(grid),
)
def test_ordinary_values_get_no_warning(grid):
    assert expansion(**grid).warnings == []


def test_a_config_and_its_overrides_get_the_same_warnings(tmp_path):
    config = tmp_path / "c.yaml"
    config.write_text("defaults: {power: 0.2}\nsweeps: {a: {grid: {rc: 0.1 m}}}\n")
    warnings = read_config([config], {"noise": -174}, Demands()).sweeps["a"].warnings
    assert [warning.split()[0] for warning in warnings] == ["power", "noise"]


def test_neither_a_unit_nor_the_code_of_a_warning_identifies_a_cell():
    bare, with_unit = (steps_of(expansion(rc=rc, drops=1).cells[0]) for rc in (0.5, "0.5 m"))
    assert type(with_unit[0].setting.rc) is float
    for one, other in zip(bare, with_unit, strict=True):
        identity, code = Identities().of(one)
        assert identity == Identities().of(other)[0]
        outside = ("warnings", "inputs/demand", "spread.py", "cell/parameters.py", "inputs/keys", "inputs/tables")
        assert [file for file in code.files if any(name in file.rpartition("d2dpipe/")[2] for name in outside)] == []


SHORT_TRACE = ROOT / "tests/inputs/demand/short_uniform_trace.txt"


def tempered(q, parameters):
    return q**1.5 / (q**1.5).sum()


def test_the_formula_ranks_policies_wrongly_at_0_dbm_and_a_warning_says_so():
    ds, (warning,) = sweep_with_warnings(policy=[tempered, "popularity"], power=[0, 23], drops=100)
    weak = ds.sel(power=0)
    assert weak.p_offload.values == pytest.approx([0.447, 0.481], abs=5e-4)
    assert weak.p_offload_sim.values == pytest.approx([0.337, 0.322], abs=0.004)
    assert all(part in warning for part in ("noise takes", "power=0", "p_offload_refined"))


def test_the_optimum_keeps_its_lower_limit():
    ds, said = sweep_with_warnings(policy="lower_bound", power=12, noise=[-100, "off"])
    assert 0.02 < ds.p_offload_refined.diff("noise").item() < 0.05
    assert said == []
    (warning,) = warnings_of(policy=["optimal", "lower_bound"], power=12)
    assert "policy=optimal" in warning


def test_the_optimum_and_another_policy_share_one_warning():
    (warning,) = warnings_of(policy=["optimal", "popularity"], power=0, N_f=50)
    assert "objective: refined" in warning


@pytest.mark.parametrize("quiet", [{"objective": "paper"}, {"noise": "off"}, {"activity": 0.5}], ids=str)
def test_noise_gets_no_warning_once_it_is_thought_of_or_the_formula_is_not_shown(quiet):
    assert warnings_of(policy="popularity", power=0, **quiet) == []


def test_a_short_trace_gives_too_high_a_number_and_a_warning():
    ds, (warning,) = sweep_with_warnings(demand={"file": SHORT_TRACE, "item": 1}, policy="popularity", beta=[1, 2])
    truth, said = sweep_with_warnings(demand=np.ones(1000), policy="popularity")
    assert ds.p_offload.values == pytest.approx(0.241, abs=5e-4)
    assert (truth.p_offload.item(), said) == (pytest.approx(0.175, abs=5e-4), [])
    assert "37% of the requests" in warning
    assert "too high" in warning


def test_so_do_the_counts_of_that_trace():
    counts = pd.read_csv(SHORT_TRACE, header=None)[0].value_counts()
    assert "37%" in warnings_of(demand=counts, policy="popularity")[0]
