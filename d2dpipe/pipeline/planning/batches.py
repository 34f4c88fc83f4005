"""Pack the steps that are still to do into jobs. No packing changes a number."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from d2dpipe.cell.cost import START_SECONDS, Cost
from d2dpipe.pipeline.jobs.manifests import Batch, Task
from d2dpipe.pipeline.planning.locations import RUNS
from d2dpipe.pipeline.planning.state import State
from d2dpipe.pipeline.storage.store import Key

_CLUSTER_SECONDS = 60, 600
"""The shortest job that is worth a wait in the queue, and the longest that is still placed easily."""
_CLUSTER_THREADS = 4
_SECONDS_PER_THREAD = 5
_SLOWER_NODE = 5
_START_UP_MB = 300  # on a cluster, Snakemake itself runs within the job

Part = list[tuple[Task, Cost]]


@dataclass(frozen=True)
class Capacity:
    workers: int
    """The cores here, or the jobs that a cluster takes at a time."""
    cluster: bool = False
    attempts: int = 1
    runtime_set: Collection[str] = ()
    """The rules whose `runtime` the user has set. That is meant for one cell, so their jobs are kept short."""


def batches_of(state: State, run: str, capacity: Capacity) -> dict[str, Batch]:
    """By `<rule>/<number>`."""
    batches: dict[str, Batch] = {}
    receipts: dict[Key, str] = {}
    for rule in START_SECONDS:
        parts = list(_parts(state, rule, capacity))
        for number, (sweeps, part) in enumerate(parts):
            tasks, costs = [task for task, _ in part], [cost for _, cost in part]
            seconds, spare = sum(cost.seconds for cost in costs), capacity.workers // len(parts)
            spare = min(spare, _CLUSTER_THREADS) if capacity.cluster else spare
            threads = max(1, min(spare, *(min(c.most_threads, int(c.seconds / _SECONDS_PER_THREAD)) for c in costs)))
            shards = [task for task in tasks if task.step.drops]
            batches[f"{rule}/{number}"] = Batch(
                name=f"{run}-{rule}-{number}",
                sweeps=sweeps,
                tasks=tasks,
                analyses={t.analysis: state.latest[t.analysis] for t in shards if t.analysis not in state.todo},
                begun={task.key: start for task in shards if (start := state.begun(task.key))},
                demands=state.plan.demands,
                after=sorted({receipts[task.analysis] for task in shards if task.analysis in receipts}),
                threads=threads,
                mem_mb=math.ceil(_START_UP_MB + max(c.megabytes + threads * c.megabytes_a_thread for c in costs)),
                # In minutes, with two for compiling. It holds even if the job gets just one of its threads.
                runtime=2 + math.ceil(_SLOWER_NODE * seconds / 60),
                attempts=capacity.attempts,
            )
            receipts |= dict.fromkeys((task.key for task in tasks), f"{RUNS}/{run}/{rule}/{number}.receipt")
    return batches


def _parts(state: State, rule: str, capacity: Capacity) -> Iterator[tuple[tuple[str, ...], Part]]:
    """Steps share a job only if the same sweeps need them, so that no sweep waits for another, or fails with it."""
    needed_by: dict[Key, tuple[str, ...]] = defaultdict(tuple)
    for name, collection in state.plan.collections.items():
        for key in {key for _, keys in collection.cells for key in keys}:
            needed_by[key] += (name,)
    groups: dict[tuple[bool, tuple[str, ...], int], Part] = defaultdict(list)
    size, total = state.plan.study.cells_per_job, {True: 0.0, False: 0.0}
    for key, task in state.todo.items():
        if task.step.rule == rule:
            cost = task.step.cost
            groups[cost.known, needed_by[key], key[1] if size else 0].append((task, cost))
            total[cost.known] += cost.seconds
    for (known, sweeps, _), group in groups.items():
        if size:
            yield from ((sweeps, group[first : first + size]) for first in range(0, len(group), size))
        else:
            yield from ((sweeps, part) for part in _cut(group, _job_seconds(total[known], known, rule, capacity)))


def _job_seconds(total: float, known: bool, rule: str, capacity: Capacity) -> float:
    """More rounds of jobs cost more starts, and fewer leave cores idle at the end. This balances the two."""
    rounds = math.ceil(math.sqrt(total / capacity.workers / START_SECONDS[rule] / 8))
    seconds = total / capacity.workers / (rounds if known else min(rounds, 4))
    if not capacity.cluster:
        return max(seconds, 2 * START_SECONDS[rule])
    shortest, longest = _CLUSTER_SECONDS
    return shortest if rule in capacity.runtime_set else min(max(seconds, shortest), longest)


def _cut(group: Part, length: float) -> Iterator[Part]:
    """A long step is a job of its own. The others stay in order, so that a job of shards waits for few analyses."""
    yield from ([step] for step in group if step[1].seconds >= length)
    short = [step for step in group if step[1].seconds < length]
    total, before = sum(cost.seconds for _, cost in short), 0.0
    parts: list[Part] = [[] for _ in range(max(1, round(total / length)))]
    for task, cost in short:
        parts[int((before + cost.seconds / 2) / total * len(parts))].append((task, cost))
        before += cost.seconds
    yield from filter(None, parts)
