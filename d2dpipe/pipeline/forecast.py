"""The forecast says how many cells a run will compute, and roughly how long that takes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from d2dpipe.cell.cells import describe
from d2dpipe.cell.context import Context
from d2dpipe.cell.cost import START_SECONDS, Cost, check_affordable, cost_of, days_to_precision
from d2dpipe.cell.own.data_files.ledger import scratch_ledger
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import MAX_DROPS
from d2dpipe.cell.plan import Step, StepKey, Task, in_tasks
from d2dpipe.cell.run import run_unstored
from d2dpipe.model.network import Floats
from d2dpipe.pipeline.state import State
from d2dpipe.pipeline.store import StoredCounts
from d2dpipe.simulation.statistics import stopping
from d2dpipe.support.messages import counted, duration_text

_SECONDS_AN_OUTPUT = 2
_SECONDS_TO_COLLECT_A_CELL = 0.0003
_SECONDS_FOR_FIRST_DROPS = 20.0
_HOPELESS_DAYS = 100
"""The guess is this many times too high only where the spread between drops is a tenth of what it assumes."""


def forecast(state: State, todo_by_cell: Sequence[Sequence[StepKey]], n_outputs: int, cores: int) -> str:
    """Give the line for these cells, and for `n_outputs` datasets and figures that are to be made of them."""
    n_cells = len(todo_by_cell)
    to_compute = sum(1 for keys in todo_by_cell if keys)
    line = f"{counted(to_compute, 'cell')} to compute, and {n_cells - to_compute:,} to reuse."
    if not to_compute:
        return line

    distinct = {key for keys in todo_by_cell for key in keys}
    steps = [state.todo[key].step for key in distinct]
    costs = [cost_of(task) for task in in_tasks(steps, lambda step: step)]
    known = [cost for cost in costs if cost.known]
    if known:
        duration = duration_text(_seconds(steps, known, n_cells, n_outputs, cores))
        unknown = ", and an unknown time for your own code" if len(known) < len(costs) else ""
        line += f" That takes about {duration} on {counted(cores, 'core')}{unknown}."
    else:
        line += " Their time is unknown, since your own code computes them."
    if any(step.drops and isinstance(step.setting.channel, OwnPart) for step in steps):
        line += " Under your own channel, a drop's time grows as the square of the users in a slot."
    return line


def check_precisions(steps: Iterable[Step], counts: StoredCounts) -> list[str]:
    """Refuse a precision that its job would refuse for taking over a day, and give a warning where that stays open.

    Only a cell's first drops tell, so they are simulated here if a guess raises the question and they are quick.
    """
    unlimited = [step for step in steps if step.precision and step.drops == (0, MAX_DROPS) and not step.measure]
    doubtful = sorted((step for step in unlimited if days_to_precision(step) > 1), key=days_to_precision, reverse=True)
    seconds_left = _SECONDS_FOR_FIRST_DROPS
    for step in doubtful:
        costs = [cost_of([Step(step.cell)]), cost_of([_first_drops_of(step)])]
        seconds_left -= sum(cost.seconds for cost in costs)
        # Planning runs no code of the user's.
        if seconds_left < 0 or not all(cost.known for cost in costs):
            return [_judge_by_the_guess(step)]
        _judge_by_the_first_drops(step, counts.of(step.cell))
    return []


def _first_drops_of(step: Step) -> Step:
    return replace(step, drops=(0, next(stopping.checkpoints(MAX_DROPS))), precision=0)


def _judge_by_the_first_drops(step: Step, counts: Floats | None) -> None:
    with scratch_ledger() as ledger:
        (analysed,) = run_unstored(Task([Step(step.cell)], counts), Context(ledger))
        (simulated,) = run_unstored(Task([_first_drops_of(step)], counts, analysed), Context(ledger))
    drops_needed = stopping.drops_needed(simulated.array, step.precision)
    try:
        check_affordable(step.setting, int(analysed.numbers["n_slots"]), step.precision, drops_needed)
    except ValueError as error:
        raise ValueError(step.failure(error)) from None


def _judge_by_the_guess(step: Step) -> str:
    """Refuse a precision that is far out of reach, and otherwise word a warning."""
    subject = f"precision {step.precision:g}"
    cell = f"the cell {describe(step.cell.point)}"
    advice = "Ask for a larger precision, or set drops to the most that a cell may take"
    if days_to_precision(step) > _HOPELESS_DAYS:
        raise ValueError(f"{subject} is out of reach for {cell}, which may take a day of one core at most. {advice}")
    return (
        f"Warning: {subject} may take over a day of one core in {cell}. "
        f"If its first drops confirm that, the run refuses the cell. {advice}."
    )


def _seconds(steps: Sequence[Step], costs: Sequence[Cost], n_cells: int, n_outputs: int, cores: int) -> float:
    """The cores share the work unless one step takes longer. The jobs' starts and the last dataset come on top."""
    evenly_shared = (sum(cost.seconds for cost in costs) + n_outputs * _SECONDS_AN_OUTPUT) / cores
    longest_step = max(cost.seconds / min(cost.most_threads, cores) for cost in costs)
    starts = sum(START_SECONDS[rule] for rule in {step.rule for step in steps})
    last_dataset = _SECONDS_AN_OUTPUT + _SECONDS_TO_COLLECT_A_CELL * n_cells
    return max(evenly_shared, longest_step) + starts + last_dataset
