"""The line that says how long a run will take."""

import pytest

from d2dpipe.pipeline.forecast import check_precisions, forecast
from d2dpipe.pipeline.state import State


@pytest.mark.parametrize(("part", "is_quadratic"), [("channel", True), ("scheduler", False)])
def test_it_says_that_an_own_channel_is_quadratic(part, is_quadratic, plan):
    state = State(plan(f"{part}: 'p.py:f', drops: 9"))
    line = forecast(state, state.todo_by_cell(["a"]), n_outputs=1, cores=1)
    assert ("grows as the square of the users" in line) == is_quadratic


def test_a_precision_is_refused_if_far_out_of_reach_and_warned_of_if_near_the_limit(plan):
    def check(grid):
        return check_precisions(planned.step for planned in plan(f"N_f: 20, {grid}").steps.values())

    assert check("precision: 1.0e-4") == []
    assert check("precision: 1.0e-9, drops: 1000") == []
    (warning,) = check("precision: [0.01, 1.0e-7]")
    assert "precision 1e-07 may take over a day" in warning
    for precision in ("1.0e-9", "1.0e-200"):
        with pytest.raises(ValueError, match="is out of reach"):
            check(f"precision: {precision}")
