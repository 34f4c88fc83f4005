"""What `d2dpipe status` says of equal cells and of failures."""

from pathlib import Path

import pytest

from d2dpipe.commands.status import overview
from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.state import State
from d2dpipe.pipeline.store import failure_record


@pytest.fixture
def planned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def planned(grid):
        Path("c.yaml").write_text(f"sweeps: {{a: {{grid: {{{grid}}}, figures: {{}}}}}}")
        return Plan([Path("c.yaml")], {})

    return planned


@pytest.mark.parametrize(("grid", "has_equal_cells"), [("rc: [10, 20]", False), ("rc: [10, 20], seed: [0, 1]", True)])
def test_it_says_why_the_table_has_more_cells(planned, grid, has_equal_cells):
    (line,) = (line for line in overview(planned(grid)) if line.startswith("2 cells to compute, and 0 to reuse."))
    assert ("Equal cells count once" in line) == has_equal_cells


def test_failures_with_one_cause_are_given_once(planned):
    plan = planned("rc: {from: 1, to: 13, points: 13}")
    state = State(plan)
    records = []
    for key, todo in state.todo.items():
        rc = todo.step.cell.point.rc
        cause = "too far" if rc == 13 else f"a typo\n  in drop {rc:.0f}, which is d2dpipe.drop({rc:.0f}, ...),"
        records.append(failure_record(key, todo.step.failure(cause)))
    state.store.folder.mkdir(parents=True, exist_ok=True)
    (state.store.folder / "00000001-failed.pack").write_bytes(b"".join(records))

    typo, count, too_far = (line for line in overview(plan) if "Failed" in line or "In all" in line)
    assert typo.startswith("Failed: a typo")
    assert "rc=1," in typo
    assert count == "  In all, 12 cells failed in this way."
    assert too_far.startswith("Failed: too far")
