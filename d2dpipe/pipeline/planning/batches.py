"""Cut the steps that are still to do into batches, one for each job. No way of cutting changes a number."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from d2dpipe.cell.cost import START_SECONDS, Cost
from d2dpipe.pipeline.jobs.manifests import Batch, PlannedStep
from d2dpipe.pipeline.planning.state import State
from d2dpipe.pipeline.storage.record_format import StepKey
from d2dpipe.pipeline.storage.run_folders import RunFolder

_SHORTEST_CLUSTER_SECONDS = 60  # a shorter job is not worth a wait in the queue
_LONGEST_CLUSTER_SECONDS = 600  # a longer job is not placed easily
_CLUSTER_THREADS = 4
_SECONDS_PER_THREAD = 5
_MOST_ROUNDS_OF_OWN_CODE = 4
_SLOWER_NODE = 5
_MINUTES_TO_COMPILE = 2
_START_UP_MB = 300  # on a cluster, Snakemake itself runs within the job


@dataclass(frozen=True)
class Capacity:
    """This is what the run may use."""

    workers: int
    """These are the cores here, or the jobs that a cluster takes at a time."""
    cluster: bool = False
    attempts: int = 1
    runtime_set: Collection[str] = ()
    """The user has set the `runtime` of these rules. That is meant for one cell, so their jobs are kept short."""


class _Group(NamedTuple):
    """Steps share a batch only if they agree in all of these."""

    sweeps: tuple[str, ...]
    """So no sweep waits for another, or fails with it."""
    cost_is_known: bool
    first_drop: int | None
    """This counts only under `cells_per_job`, where a batch has one shard of each of its cells."""


def batches_of(state: State, run: RunFolder, capacity: Capacity) -> list[Batch]:
    """Give the batches of each rule in turn, the analyses first."""
    costs = {key: planned.step.cost for key, planned in state.todo.items()}
    receipt_of: dict[StepKey, str] = {}
    ledger = state.ledger()
    batches = []
    for rule in START_SECONDS:
        cuts = list(_cut_rule(state, rule, costs, capacity))
        for number, (sweeps, steps) in enumerate(cuts):
            own_costs = [costs[planned.key] for planned in steps]
            threads = _threads(own_costs, capacity.workers // len(cuts), capacity)
            shards = [planned for planned in steps if planned.key != planned.analysis_key]
            analyses = {shard.analysis_key for shard in shards}
            batch = Batch(
                run=run,
                rule=rule,
                number=number,
                sweeps=sweeps,
                steps=steps,
                stored_analyses={key: state.latest[key] for key in analyses if key not in state.todo},
                awaited_receipts=sorted({receipt_of[key] for key in analyses if key in state.todo}),
                stored_shards={shard.key: found for shard in shards if (found := state.stored_shards(shard))},
                ledger=ledger,
                demands=state.plan.demands,
                threads=threads,
                mem_mb=_megabytes(own_costs, threads),
                runtime=_minutes(own_costs),
                attempts=capacity.attempts,
            )
            batches.append(batch)
            receipt = run.receipt(rule, number)
            receipt_of.update((planned.key, receipt) for planned in steps)
    return batches


def _cut_rule(
    state: State, rule: str, costs: Mapping[StepKey, Cost], capacity: Capacity
) -> Iterator[tuple[tuple[str, ...], list[PlannedStep]]]:
    """Give the steps of each batch of this rule, after the sweeps that need them."""
    size = state.plan.study.cells_per_job
    needed_by = _sweeps_by_step(state)
    groups: dict[_Group, list[PlannedStep]] = defaultdict(list)
    total_seconds: dict[bool, float] = defaultdict(float)
    for key, planned in state.todo.items():
        if planned.step.rule == rule:
            cost = costs[key]
            groups[_Group(needed_by[key], cost.known, key.first_drop if size else None)].append(planned)
            total_seconds[cost.known] += cost.seconds

    for group, steps in groups.items():
        if size:
            cuts = [steps[first : first + size] for first in range(0, len(steps), size)]
        else:
            seconds = _batch_seconds(total_seconds[group.cost_is_known], group.cost_is_known, rule, capacity)
            cuts = _cut_by_time(steps, costs, seconds)
        for cut in cuts:
            yield group.sweeps, cut


def _sweeps_by_step(state: State) -> dict[StepKey, tuple[str, ...]]:
    needed_by: dict[StepKey, tuple[str, ...]] = defaultdict(tuple)
    for sweep, dataset in state.plan.datasets.items():
        for key in set(dataset.step_keys()):
            needed_by[key] += (sweep,)
    return needed_by


def _batch_seconds(total_seconds: float, cost_is_known: bool, rule: str, capacity: Capacity) -> float:
    """More rounds of jobs cost more starts, and fewer leave cores idle at the end. This balances the two."""
    seconds_a_worker = total_seconds / capacity.workers
    rounds = math.ceil(math.sqrt(seconds_a_worker / START_SECONDS[rule] / 8))
    if not cost_is_known:
        rounds = min(rounds, _MOST_ROUNDS_OF_OWN_CODE)
    seconds = seconds_a_worker / rounds
    if not capacity.cluster:
        return max(seconds, 2 * START_SECONDS[rule])
    if rule in capacity.runtime_set:
        return _SHORTEST_CLUSTER_SECONDS
    return min(max(seconds, _SHORTEST_CLUSTER_SECONDS), _LONGEST_CLUSTER_SECONDS)


def _cut_by_time(steps: list[PlannedStep], costs: Mapping[StepKey, Cost], seconds: float) -> list[list[PlannedStep]]:
    """A long step is a batch of its own. The others stay in order, so that a batch of shards awaits few analyses."""
    long = [[planned] for planned in steps if costs[planned.key].seconds >= seconds]
    short = [planned for planned in steps if costs[planned.key].seconds < seconds]
    total = sum(costs[planned.key].seconds for planned in short)
    n_cuts = max(1, round(total / seconds))
    cuts: list[list[PlannedStep]] = [[] for _ in range(n_cuts)]
    start = 0.0
    for planned in short:
        length = costs[planned.key].seconds
        middle = start + length / 2
        cuts[int(middle / total * n_cuts)].append(planned)
        start += length
    return long + [cut for cut in cuts if cut]


def _threads(costs: list[Cost], spare_workers: int, capacity: Capacity) -> int:
    """A batch takes spare workers only so far as every one of its steps can keep them busy."""
    limits = [spare_workers]
    limits += [cost.most_threads for cost in costs]
    limits += [int(cost.seconds / _SECONDS_PER_THREAD) for cost in costs]
    if capacity.cluster:
        limits.append(_CLUSTER_THREADS)
    return max(1, min(limits))


def _megabytes(costs: list[Cost], threads: int) -> int:
    largest_step = max(cost.megabytes + threads * cost.megabytes_a_thread for cost in costs)
    return math.ceil(_START_UP_MB + largest_step)


def _minutes(costs: list[Cost]) -> int:
    """This is enough even if the job gets just one of its threads."""
    seconds = sum(cost.seconds for cost in costs)
    return _MINUTES_TO_COMPILE + math.ceil(_SLOWER_NODE * seconds / 60)
