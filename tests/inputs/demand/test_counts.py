"""Demand that is given as an array, and the warning about a trace that is short for its catalogue."""

import numpy as np
import pandas as pd
import pytest

from d2dpipe.commands.main import main
from d2dpipe.inputs.demand.counts import from_counts, short_trace_warning
from tests.inputs.files import pairs


def counts(*groups):
    return np.concatenate([np.full(n_items, float(count)) for count, n_items in groups])


def test_the_warning_begins_above_a_tenth_of_the_requests():
    assert short_trace_warning(counts((9, 100), (1, 100))) is None
    assert short_trace_warning(counts((8, 100), (1, 100))).startswith("11% of the requests are for items seen once")


@pytest.mark.parametrize("weights", [counts((3, 1), (1, 2)), counts((1.5, 20), (1, 20))])
def test_a_toy_example_and_weights_are_no_trace(weights):
    assert short_trace_warning(weights) is None


def test_keeping_only_well_measured_items_settles_it():
    trace = counts((50, 10), (2, 100), (1, 300))
    assert short_trace_warning(trace, n_files=10) is None
    assert "30%" in short_trace_warning(trace, n_files=50)


def test_fit_gives_the_warning(tmp_path, capsys):
    (tmp_path / "ids.txt").write_text("".join(f"{item}\n" for item in [*range(20), *[100] * 30]))
    assert main(["fit", str(tmp_path / "ids.txt"), "--item", "1"]) == 0
    assert "ids.txt: 40% of the requests" in capsys.readouterr().err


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
