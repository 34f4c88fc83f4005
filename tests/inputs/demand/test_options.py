"""The keys of `demand`, and demand that is given as an array."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from d2dpipe.inputs.demand.counts import from_counts
from d2dpipe.inputs.keys import DemandKeys
from tests.inputs.demand.files import pairs


def test_keys_are_read_as_a_config_or_a_flag_spells_them():
    keys = {"item": np.int64(2), "count": None, "header": "False", "separator": "tab", "repeats": "Sum"}
    assert DemandKeys.read(keys).given() == {"item": 2, "header": False, "separator": "\t", "repeats": "sum"}


@pytest.mark.parametrize(
    "keys",
    [
        {"item": -1},
        {"item": True},
        {"count": 1.5},
        {"header": "maybe"},
        {"separator": ""},
        {"decimal": ";"},
        {"repeats": "mean"},
        {"repeats": "max", "item": 1},
        {"blanks": "zero"},
        {"drop": [["a"]]},
        {"drop": ""},
        {"repeats": "first", "item": 1},
        {"column": 1},
    ],
    ids=str,
)
def test_a_bad_key_is_named(keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        DemandKeys.read(keys)


def test_reading_a_config_imports_no_reader():
    code = "import sys, d2dpipe.inputs.keys, d2dpipe.inputs.tables.encoding; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pyarrow", "openpyxl", "pandas"} & set(modules)


def test_the_key_decimal_settles_an_ambiguous_mark(read):
    content = "film;n\na;980\nb;1,234\n"
    assert pairs(read(content, decimal=".")) == [("b", 1234), ("a", 980)]
    assert pairs(read(content, decimal=",")) == [("a", 980), ("b", 1.234)]
    with pytest.raises(ValueError, match=r"row 4: '0,5' .* decimal mark '\.'"):
        read(content + "c;0,5\n", decimal=".")


def test_an_array_is_ranked_and_a_series_names_its_items():
    assert pairs(from_counts(np.array([3, 0, 8, 3]))) == [("2", 8), ("0", 3), ("3", 3)]
    demand = from_counts(pd.Series({"b": 3, "top": 8.5, "a": 3}))
    assert (pairs(demand), demand.warnings) == ([("top", 8.5), ("a", 3), ("b", 3)], ())
    twice = from_counts(pd.Series([3, 4, 2], ["a", "b", "a"]))
    assert pairs(twice) == [("a", 5), ("b", 4)]
    assert "more than once" in twice.warnings[0]


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (pd.Series({"a": 3, "b": -1}), "'b' is negative"),
        (np.array([3, np.nan]), "'1' is NaN"),
        (pd.Series([3, None], dtype="Int64"), "NaN|missing"),
        (np.ma.array([3, 4], mask=[False, True]), "NaN"),
        (np.array([3, np.inf]), "infinite"),
        (np.array([]), "empty"),
        (pd.Series([]), "empty"),
        (np.zeros(3), "all zero"),
        (np.ones((2, 2)), "shape"),
        (np.array([True, False]), "numbers"),
        (pd.Series(["007", "7", "7"]), "numbers"),
    ],
)
def test_bad_counts_are_named(counts, message):
    with pytest.raises(ValueError, match=message):
        from_counts(counts)
