"""The line that says how long a run will take."""

import pytest

from d2dpipe.pipeline.forecast import forecast
from d2dpipe.pipeline.state import State


@pytest.mark.parametrize(("part", "is_quadratic"), [("channel", True), ("scheduler", False)])
def test_it_says_that_an_own_channel_is_quadratic(part, is_quadratic, plan):
    state = State(plan(f"{part}: 'p.py:f', drops: 9"))
    line = forecast(state, state.todo_by_cell(["a"]), n_outputs=1, cores=1)
    assert ("grows as the square of the users" in line) == is_quadratic
