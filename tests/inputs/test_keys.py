"""The keys of `demand`."""

import subprocess
import sys

import numpy as np
import pytest

from d2dpipe.inputs.keys import DemandKeys
from tests.inputs.files import pairs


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
