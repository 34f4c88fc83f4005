"""The line that says how long a run will take."""

import pytest

from d2dpipe.pipeline.forecast import check_precisions, forecast
from d2dpipe.pipeline.state import State
from d2dpipe.pipeline.store import StoredCounts


@pytest.mark.parametrize(("part", "is_quadratic"), [("channel", True), ("scheduler", False)])
def test_it_says_that_an_own_channel_is_quadratic(part, is_quadratic, plan):
    state = State(plan(f"{part}: 'p.py:f', drops: 9"))
    line = forecast(state, state.todo_by_cell(["a"]), n_outputs=1, cores=1)
    assert ("grows as the square of the users" in line) == is_quadratic


@pytest.fixture
def check(plan):
    def check(grid):
        planned = plan(f"N_f: 20, {grid}")
        return check_precisions(
            (each.step for each in planned.steps.values()), StoredCounts(planned.store, planned.demands)
        )

    return check


def test_a_precision_is_refused_before_any_job_if_its_first_drops_show_that_the_job_would(check):
    assert check("precision: 1.0e-4") == []
    assert check("precision: 1.0e-9, drops: 1000") == []
    for precision in ("[0.01, 1.0e-7]", "1.0e-9", "1.0e-200"):
        with pytest.raises(ValueError, match=r"(?s)would take about .* on one core.*in the simulation of"):
            check(f"precision: {precision}")


def test_a_cell_that_does_not_vary_reaches_any_precision(check):
    assert check("precision: 1.0e-9, cache_size: 20") == []


def test_with_own_code_a_guess_warns_near_the_limit_and_refuses_far_beyond_it(check):
    (warning,) = check("policy: 'p.py:f', precision: [0.01, 1.0e-7]")
    assert "precision 1e-07 may take over a day" in warning
    with pytest.raises(ValueError, match="is out of reach"):
        check("policy: 'p.py:f', precision: 1.0e-9")
