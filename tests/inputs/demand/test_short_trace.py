"""The warning about a trace that is short for its catalogue."""

import numpy as np
import pytest

from d2dpipe.commands.main import main
from d2dpipe.inputs.demand.counts import short_trace_warning


def counts(*groups):
    return np.concatenate([np.full(n_items, float(count)) for count, n_items in groups])


def test_it_begins_above_a_tenth_of_the_requests():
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
