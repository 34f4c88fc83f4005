"""Cut the steps that are still to do into batches, one for each job. No way of cutting changes a number."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from d2dpipe.cell.cost import START_SECONDS, Cost, cost_of
from d2dpipe.cell.plan import PlannedStep, StepKey, in_tasks
from d2dpipe.pipeline.manifests import Batch
from d2dpipe.pipeline.run_folder import RunFolder
from d2dpipe.pipeline.state import State

_SHORTEST_CLUSTER_SECONDS = 60  # a shorter job is not worth a wait in the queue
_LONGEST_CLUSTER_SECONDS = 600  # a longer job is not placed easily
_CLUSTER_THREADS = 4
_SECONDS_PER_THREAD = 5
_MOST_JOBS_OF_OWN_CODE = 4  # for each worker
_SLOWER_NODE = 5
_MINUTES_TO_COMPILE = 2
_START_UP_MB = 300  # on a cluster, Snakemake itself runs within the job


@dataclass(frozen=True)
class Capacity:
    """The capacity says what the run may use."""

    workers: int
    """A worker is a core here, or one of the jobs that a cluster takes at a time."""
    cluster: bool = False
    attempts: int = 1
    runtime_set: Collection[str] = ()
    """The user has set the `runtime` of these rules. That is meant for one cell, so their jobs are kept short."""


class _BatchKind(NamedTuple):
    """Steps share a batch only if they agree in all of these."""

    sweeps: tuple[str, ...]
    """Sweeps are kept apart, so that none waits for another or fails with it."""
    cost_is_known: bool
    first_drop: int | None
    """This counts only under `cells_per_job`, where a batch has one shard of each of its cells."""
    awaits_a_tally: bool
    """The measures of a cell with a precision wait for the batch that simulates it."""


class _PlannedTask(NamedTuple):
    """These steps run together, so they stay in one batch. Only measures are more than one."""

    steps: list[PlannedStep]
    cost: Cost


def batches_of(state: State, run: RunFolder, capacity: Capacity) -> list[Batch]:
    """Give the batches of each rule in turn, the analyses first. A batch comes after all that it awaits."""
    receipt_of: dict[StepKey, str] = {}
    ledger = state.ledger()
    batches = []
    for rule in ("analyse", "simulate"):
        cuts = list(_cut_rule(state, rule, capacity))
        for number, (sweeps, tasks) in enumerate(cuts):
            steps = [planned for task in tasks for planned in task.steps]
            costs = [task.cost for task in tasks]
            threads = _threads(costs, capacity.workers // len(cuts), capacity)
            prerequisites = {key for planned in steps for key in planned.prerequisites}
            stored_shards = {planned.key: state.stored_shards(planned) for planned in steps if planned.step.drops}
            batch = Batch(
                run=run,
                rule=rule,
                number=number,
                sweeps=sweeps,
                steps=steps,
                stored_prerequisites={key: state.latest[key] for key in prerequisites if key not in state.todo},
                awaited_receipts=sorted({receipt_of[key] for key in prerequisites if key in state.todo}),
                stored_shards={key: records for key, records in stored_shards.items() if records},
                ledger=ledger,
                demands=state.plan.demands,
                threads=threads,
                mem_mb=_megabytes(costs, threads),
                runtime=_minutes(costs),
                attempts=capacity.attempts,
            )
            batches.append(batch)
            receipt = run.receipt(rule, number)
            receipt_of.update((planned.key, receipt) for planned in steps)
    return batches


def _cut_rule(state: State, rule: str, capacity: Capacity) -> Iterator[tuple[tuple[str, ...], list[_PlannedTask]]]:
    """Give the tasks of each batch of this rule, after the sweeps that need them."""
    size = state.plan.study.cells_per_job
    groups: dict[_BatchKind, list[_PlannedTask]] = defaultdict(list)
    total_seconds: dict[bool, float] = defaultdict(float)
    for sweeps, task in _tasks(state, rule):
        first = task.steps[0]
        first_drop = first.key.first_drop if size else None
        kind = _BatchKind(sweeps, task.cost.known, first_drop, awaits_a_tally=bool(first.tally_key))
        groups[kind].append(task)
        total_seconds[task.cost.known] += task.cost.seconds

    for kind in sorted(groups, key=lambda kind: kind.awaits_a_tally):
        tasks = groups[kind]
        if size:
            cuts = [tasks[start : start + size] for start in range(0, len(tasks), size)]
        else:
            seconds = _batch_seconds(total_seconds[kind.cost_is_known], kind.cost_is_known, rule, capacity)
            cuts = _cut_by_time(tasks, seconds)
        for cut in cuts:
            yield kind.sweeps, cut


def _tasks(state: State, rule: str) -> Iterator[tuple[tuple[str, ...], _PlannedTask]]:
    """Give what this rule has to do, each task after the sweeps that need all its steps."""
    needed_by = _sweeps_by_step(state)
    by_sweeps: dict[tuple[str, ...], list[PlannedStep]] = defaultdict(list)
    for key, planned in state.todo.items():
        if planned.step.rule == rule:
            by_sweeps[needed_by[key]].append(planned)
    for sweeps, todo in by_sweeps.items():
        for steps in in_tasks(todo, lambda planned: planned.step):
            yield sweeps, _PlannedTask(steps, cost_of([planned.step for planned in steps]))


def _sweeps_by_step(state: State) -> dict[StepKey, tuple[str, ...]]:
    needed_by: dict[StepKey, tuple[str, ...]] = defaultdict(tuple)
    for sweep, dataset in state.plan.datasets.items():
        for key in set(dataset.step_keys()):
            needed_by[key] += (sweep,)
    return needed_by


def _batch_seconds(total_seconds: float, cost_is_known: bool, rule: str, capacity: Capacity) -> float:
    """More jobs cost more starts, and fewer leave cores idle at the end. This balances the two."""
    seconds_a_worker = total_seconds / capacity.workers
    jobs_a_worker = math.ceil(math.sqrt(seconds_a_worker / START_SECONDS[rule] / 8))
    if not cost_is_known:
        jobs_a_worker = min(jobs_a_worker, _MOST_JOBS_OF_OWN_CODE)
    seconds = seconds_a_worker / jobs_a_worker
    if not capacity.cluster:
        return max(seconds, 2 * START_SECONDS[rule])
    if rule in capacity.runtime_set:
        return _SHORTEST_CLUSTER_SECONDS
    return min(max(seconds, _SHORTEST_CLUSTER_SECONDS), _LONGEST_CLUSTER_SECONDS)


def _cut_by_time(tasks: list[_PlannedTask], seconds: float) -> list[list[_PlannedTask]]:
    """A long task is a batch of its own. The others stay in order, so that a batch of shards awaits few analyses."""
    long = [[task] for task in tasks if task.cost.seconds >= seconds]
    short = [task for task in tasks if task.cost.seconds < seconds]
    total = sum(task.cost.seconds for task in short)
    n_cuts = max(1, round(total / seconds))
    cuts: list[list[_PlannedTask]] = [[] for _ in range(n_cuts)]
    start = 0.0
    for task in short:
        length = task.cost.seconds
        middle = start + length / 2
        cuts[int(middle / total * n_cuts)].append(task)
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
    """Allow enough time even for a job that gets just one of its threads."""
    seconds = sum(cost.seconds for cost in costs)
    return _MINUTES_TO_COMPILE + math.ceil(_SLOWER_NODE * seconds / 60)
