"""Which steps a cell has, and which of them waits for which."""

from dataclasses import replace

import pytest

import d2dpipe
from d2dpipe.cell.cells import cell_at
from d2dpipe.cell.identity import Identities
from d2dpipe.cell.parameters import DEFAULTS, MAX_DROPS, Point
from d2dpipe.cell.plan import StepPlan, in_tasks


@pytest.fixture(params=["by settings", "by identities"])
def plan(request):
    """`d2dpipe.sweep` plans in the first way, and the workflow in the second."""
    return StepPlan(Identities().of if request.param == "by identities" else None)


def cell(measures=(), **values):
    """A cell so small that a shard has 100,000 drops."""
    return replace(cell_at(0, Point(DEFAULTS | {"side": 20.0} | values), 4, None), measures=measures)


def test_shards_and_measures_wait_only_for_the_analysis(plan):
    planned = plan.add(cell(("rate", "sinr"), drops=150_000))
    analysis, *others = (plan.steps[key] for key in planned.keys)
    assert analysis.prerequisites == []
    assert [each.prerequisites for each in others] == [[analysis.key]] * 6
    tasks = in_tasks([each.step for each in others], lambda step: step)
    assert [[step.measure for step in task] for task in tasks] == [[None]] * 2 + [["rate", "sinr"]] * 2


def test_a_measure_to_a_precision_also_waits_for_the_simulation(plan):
    analysis, simulation, measure = plan.add(cell(("rate",), precision=0.01, drops=MAX_DROPS)).keys
    assert plan.steps[measure].prerequisites == [analysis, simulation]
    assert [[each.key for each in steps] for steps in plan.in_order()] == [[analysis], [simulation], [measure]]


def test_a_step_to_a_precision_goes_on_from_the_shards_of_fixed_drops(plan):
    (fixed,) = plan.add(cell(drops=500)).simulation_keys
    (to_a_precision,) = plan.add(cell(drops=500, precision=0.01)).simulation_keys
    assert to_a_precision.identity != fixed.identity == plan.steps[to_a_precision].shard_identity


def test_a_step_that_several_cells_have_is_planned_once(plan):
    for values in ({"drops": 0}, {"drops": 100_000}, {"drops": 150_000}, {"drops": 9, "seed": 1}):
        plan.add(cell(**values))
    assert [len(steps) for steps in plan.in_order()] == [1, 3, 0]


def test_a_sweep_gives_each_cell_the_steps_that_it_shares():
    grid = {"policy": "uniform", "N_f": 4, "side": 50, "drops": 3, "measures": ["rate"]}
    both = d2dpipe.sweep(**grid, slots=["optimal", 198], cluster_size=[5, 6])
    alone = d2dpipe.sweep(**grid)
    for name in ("p_offload", "p_offload_sim", "rate_sim"):
        assert (both[name] == alone[name].item()).all()
