"""Bare numbers that were probably meant in another unit."""

import numpy as np
import pytest

from d2dpipe.cell.identity import Identities
from d2dpipe.cell.steps import steps_of
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.reading import read_config, read_keywords

SLIPS = [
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


@pytest.mark.parametrize(("name", "value", "unit", "mend"), SLIPS)
def test_a_bare_number_is_doubted_once_and_one_with_a_unit_is_not(name, value, unit, mend):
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
def test_an_axis_is_doubted_once(grid):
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
def test_ordinary_values_are_not(grid):
    assert expansion(**grid).warnings == []


def test_a_config_and_its_overrides_are_doubted_alike(tmp_path):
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
        outside = ("doubts", "inputs/demand", "spread.py", "cell/parameters.py", "inputs/keys", "inputs/tables")
        assert [file for file in code.files if any(name in file.rpartition("d2dpipe/")[2] for name in outside)] == []
