"""How steps are cut into jobs, and what each job asks for."""

import pytest

from d2dpipe.pipeline.batches import Capacity, batches_of
from d2dpipe.pipeline.run_folder import RunFolder
from d2dpipe.pipeline.state import State

CLUSTER = Capacity(200, cluster=True)


def jobs(plan, capacity, rule="analyse"):
    return [batch for batch in batches_of(State(plan), RunFolder(plan.root, "run"), capacity) if batch.rule == rule]


def test_jobs_outweigh_their_start_and_keep_the_cores_busy(plan):
    cheap, dear = (plan(f"policy: {name}, rc: {{from: 1, to: 500, points: 500}}") for name in ("uniform", "optimal"))
    assert len(jobs(cheap, Capacity(32))) == len(jobs(dear, CLUSTER)) == 1
    sizes = [len(batch.steps) for batch in jobs(dear, Capacity(32))]
    assert (sum(sizes), len(sizes) % 32, max(sizes) - min(sizes)) == (500, 0, 1)


@pytest.mark.parametrize("cells_per_job", [None, 1, 7])
def test_a_long_simulation_is_spread_over_jobs(plan, cells_per_job):
    long = plan("drops: 1e6, policy: uniform", cells_per_job=cells_per_job)
    shards = sorted(key for key, planned in long.steps.items() if planned.step.rule == "simulate")
    batches = jobs(long, Capacity(32), "simulate")
    assert len(batches) >= min(32, len(long.steps) - 1) > 10
    assert sorted(planned.key for batch in batches for planned in batch.steps) == shards
    assert {receipt for batch in batches for receipt in batch.awaited_receipts} == {
        ".snakemake/d2dpipe/run/analyse/0.receipt"
    }


def test_cells_per_job(plan):
    sizes = [len(job.steps) for job in jobs(plan("rc: [1, 2, 3, 4, 5]", cells_per_job=2), Capacity(1))]
    assert sizes == [2, 2, 1]
    with pytest.raises(ValueError, match="cells_per_job: 0 is out of range"):
        plan("rc: 1", cells_per_job=0)


def test_a_runtime_that_the_user_sets_is_for_one_own_cell(plan):
    mixed = plan("policy: ['p.py:f', uniform], rc: {from: 1, to: 30, points: 30}")
    assert len(jobs(mixed, Capacity(3, cluster=True))) == 1 + 4 * 3  # own cells go in at most four rounds
    sizes = sorted(len(job.steps) for job in jobs(mixed, Capacity(3, cluster=True, runtime_set=["analyse"])))
    assert sizes == [1] * 30 + [30]


def test_resources_follow_a_cells_size(plan):
    def job(grid, rule="analyse"):
        return jobs(plan(grid), CLUSTER, rule)[0]

    assert job("N_f: 100").mem_mb < job("N_f: 1e6").mem_mb
    assert job("policy: interior_point, starts: 10").runtime < job("policy: interior_point, starts: 10000").runtime
    cells = "drops: 9, rc: {from: 10, to: 100, points: 10}"
    assert job(cells).runtime < job(f"{cells}, objective: simulation").runtime
    assert job("drops: 300", "simulate").threads == 1 < job("policy: interior_point").threads
