"""Choose which tasks of `d2dpipe.sweep` go to worker processes, and run them. None of them depends on another."""

import pickle
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from functools import cache, partial

from d2dpipe.cell.context import Context
from d2dpipe.cell.cost import Cost, cost_of
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.own.state import Verdict, shared_random_state
from d2dpipe.cell.plan import Step, Task
from d2dpipe.cell.run import run_unstored
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.support import copies
from d2dpipe.support.parallel import in_workers, is_worth_workers

# A step that is longer than this share of a core's work would leave the other cores idle at the end.
_LARGEST_SHARE_OF_A_CORE = 1 / 8
_SECONDS_A_CHUNK = 0.2


class _KeepsStateError(Exception):
    """Copies of a function would not give the numbers of the function itself."""


def run_spread(
    tasks: Sequence[Task], cores: int, ledger: Ledger, progress: Callable[[Sequence[Step], float], None]
) -> Iterator[tuple[Step, Outcome]]:
    """Yield each step with its outcome, in any order. `progress` is given the fraction done of a task that runs here.

    Short steps go to worker processes, one core each. A long one runs here, and spreads its own work over all cores.
    """
    here = dict.fromkeys(tasks)
    keeps_state = False
    try:
        for task, outcomes in _run_in_workers(_chunks_for_workers(tasks, cores), cores, ledger):
            del here[task]
            yield from zip(task.steps, outcomes, strict=True)
    except BrokenExecutor:
        pass  # what the workers could not do is done here
    except _KeepsStateError:
        keeps_state = True
    for task in here:
        n_jobs = 1 if keeps_state and _functions_run_by(task) else cores
        context = Context(ledger, n_jobs, progress=partial(progress, task.steps))
        yield from zip(task.steps, run_unstored(task, context), strict=True)


def _chunks_for_workers(tasks: Sequence[Task], cores: int) -> list[list[Task]]:
    """Very short steps share a chunk, since handing one over can take longer than running it."""
    if cores == 1:
        return []
    costs = {task: cost_of(task.steps) for task in tasks}
    longest = _LARGEST_SHARE_OF_A_CORE * sum(cost.seconds for cost in costs.values()) / cores
    side_by_side = _shards_side_by_side(costs, cores)
    can_be_copied = cache(lambda part: part.packed() is not None)
    chosen = [
        task
        for task, cost in costs.items()
        if (cost.most_threads < cores or cost.seconds <= longest or task in side_by_side)
        and all(map(can_be_copied, _functions_copied_with(task)))
    ]
    if len(chosen) < 2 or not is_worth_workers(sum(costs[task].seconds for task in chosen), cores):
        return []

    chunks: list[list[Task]] = []
    room = 0.0
    for task in chosen:
        if room <= 0:
            chunks.append([])
            room = min(_SECONDS_A_CHUNK, longest)
        chunks[-1].append(task)
        room -= costs[task].seconds
    return chunks


def _shards_side_by_side(costs: Mapping[Task, Cost], cores: int) -> set[Task]:
    """Pick the shards with own code that fill all cores, one each.

    Loading that code for every shard would hold up the main process. Its time is unknown, but the full shards of one
    simulation take equally long.
    """
    equally_long: dict[object, list[Task]] = defaultdict(list)
    for task, cost in costs.items():
        step = task.steps[0]
        if step.drops and not cost.known:
            equally_long[step.cell.position, len(range(*step.drops))].append(task)
    return {task for shards in equally_long.values() for task in shards[: len(shards) // cores * cores]}


def _functions_copied_with(task: Task) -> list[OwnPart]:
    """List the own functions of the task's whole cell, since a step is copied together with its cell."""
    cell = task.steps[0].cell
    return [value for value in (*cell.point.values(), *cell.measures) if isinstance(value, OwnPart)]


def _functions_run_by(task: Task) -> tuple[OwnPart, ...]:
    return tuple(part for step in task.steps for part in step.own.values())


def _run_in_workers(chunks: list[list[Task]], cores: int, ledger: Ledger) -> Iterator[tuple[Task, list[Outcome]]]:
    if not chunks:
        return
    calls = (partial(_run_chunk, _packed(chunk), ledger) for chunk in chunks)
    with in_workers(calls, cores) as results:
        for chunk, outcomes in zip(chunks, results, strict=True):
            yield from zip(chunk, outcomes, strict=True)


def _packed(chunk: list[Task]) -> bytes:
    """Looking for the user's modules takes long, and only a function can bring any."""
    has_functions = any(part.function for task in chunk for part in _functions_copied_with(task))
    copy = copies.pickled_with_modules(chunk) if has_functions else copies.pickled(chunk)
    return copy or b""


def _run_chunk(packed: bytes, ledger: Ledger) -> list[list[Outcome]]:
    try:
        chunk: list[Task] = pickle.loads(packed)
    except Exception as error:
        raise BrokenExecutor("a function refers to something that this worker does not have") from error
    return [_run_on_copies(task, Context(ledger)) for task in chunk]


def _run_on_copies(task: Task, context: Context) -> list[Outcome]:
    parts = _functions_run_by(task)
    if not parts:
        return run_unstored(task, context)
    random_state = shared_random_state()
    outcomes = run_unstored(task, context)
    # A file is loaded afresh for each step, so only the shared random numbers carry its state to the next.
    outlives_the_step = any(part.function for part in parts) or shared_random_state() != random_state
    if outlives_the_step and any(verdict != Verdict.REPEATS for verdict in context.verdicts.values()):
        raise _KeepsStateError
    return outcomes
