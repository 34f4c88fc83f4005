"""Run the steps of a cell. The workflow and `d2dpipe.sweep` both do that here, so they give the same numbers.

This module only picks the function in `steps/`, reports its progress and words its failure. It imports each of those
modules only when it is needed, since numba takes a second to load.
"""

from collections.abc import Sequence
from functools import partial

from d2dpipe.cell.context import Context
from d2dpipe.cell.cost import check_affordable
from d2dpipe.cell.parameters import MAX_DROPS
from d2dpipe.cell.plan import Step, Task
from d2dpipe.cell.steps.outcome import KeptShards, Outcome


def run_task(task: Task, context: Context, kept: Sequence[KeptShards]) -> list[Outcome | ValueError]:
    """Give the outcome of each step, or the error that names its fault and its cell. Only a lack of memory is raised.

    `kept` has, for each step, the shards that it may go on from.
    """
    step = task.steps[0]
    if step.measure:
        return _measure(task, context, kept)
    try:
        return [_simulate(task, context, kept[0]) if step.drops else _analyse(task, context)]
    except MemoryError:
        raise
    except Exception as error:
        return [_failure(step, error)]


def run_unstored(task: Task, context: Context) -> list[Outcome]:
    """Run a task without any store, and raise its first failure."""
    outcomes = []
    for result in run_task(task, context, [KeptShards() for _ in task.steps]):
        if isinstance(result, ValueError):
            raise result
        outcomes.append(result)
    return outcomes


def _analyse(task: Task, context: Context) -> Outcome:
    from d2dpipe.cell.steps.analysis import analyse

    (step,) = task.steps
    return context.watch_analysis(partial(analyse, step.setting, task.counts, context))


def _simulate(task: Task, context: Context, kept: KeptShards) -> Outcome:
    from d2dpipe.cell.steps.precision import simulate_to_precision
    from d2dpipe.cell.steps.simulation import simulate_shard

    (step,) = task.steps
    assert step.drops
    assert task.analysed
    drops = range(*step.drops)
    if not step.precision:
        return simulate_shard(step.setting, task.counts, task.analysed, drops, kept.longest(drops), context)
    n_slots = int(task.analysed.numbers["n_slots"])

    def report(drops_done: int, drops_needed: float) -> None:
        if drops.stop == MAX_DROPS:
            check_affordable(step.setting, n_slots, step.precision, drops_needed)
        context.progress(min(drops_done / min(drops_needed, drops.stop), 1))

    return simulate_to_precision(
        step.setting, task.counts, task.analysed, step.precision, drops.stop, kept, context, report
    )


def _measure(task: Task, context: Context, kept: Sequence[KeptShards]) -> list[Outcome | ValueError]:
    from d2dpipe.cell.steps.measures import measure

    drops = task.steps[0].drops
    assert drops
    assert task.analysed
    settings = [step.setting for step in task.steps]
    taken = measure(settings, task.counts, task.analysed, range(*drops), task.tallied, kept, context)
    results: list[Outcome | ValueError] = []
    for step, result in zip(task.steps, taken, strict=True):
        if isinstance(result, Outcome):
            results.append(result)
        elif isinstance(result, Exception):
            results.append(_failure(step, result))
        else:
            failure = ValueError(step.failure(result.message))
            failure.add_note(result.traceback)
            results.append(failure)
    return results


def _failure(step: Step, error: Exception) -> ValueError:
    cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    failure = ValueError(step.failure(cause))
    failure.__cause__ = error.__cause__ or error
    return failure
