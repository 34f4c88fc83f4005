"""The forecast says how many cells a run will compute, and roughly how long that takes."""

from collections.abc import Iterable, Sequence

from d2dpipe.cell.cells import describe
from d2dpipe.cell.cost import START_SECONDS, Cost, cost_of, days_to_precision
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import MAX_DROPS
from d2dpipe.cell.plan import Step, StepKey, in_tasks
from d2dpipe.pipeline.state import State
from d2dpipe.support.messages import counted, duration_text

_SECONDS_AN_OUTPUT = 2
_SECONDS_TO_COLLECT_A_CELL = 0.0003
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


def check_precisions(steps: Iterable[Step]) -> list[str]:
    """Refuse a precision that is far out of reach, and give a warning if one may be.

    A job refuses one that takes over a day, but only its first drops tell that for certain.
    """
    unlimited = [step for step in steps if step.precision and step.drops == (0, MAX_DROPS) and not step.measure]
    if not unlimited:
        return []
    slowest = max(unlimited, key=days_to_precision)
    days = days_to_precision(slowest)
    subject = f"precision {slowest.precision:g}"
    cell = f"the cell {describe(slowest.cell.point)}"
    advice = "Ask for a larger precision, or set drops to the most that a cell may take"
    if days > _HOPELESS_DAYS:
        raise ValueError(f"{subject} is out of reach for {cell}, which may take a day of one core at most. {advice}")
    if days > 1:
        return [
            f"Warning: {subject} may take over a day of one core in {cell}. "
            f"If its first drops confirm that, the run refuses the cell. {advice}."
        ]
    return []


def _seconds(steps: Sequence[Step], costs: Sequence[Cost], n_cells: int, n_outputs: int, cores: int) -> float:
    """The cores share the work unless one step takes longer. The jobs' starts and the last dataset come on top."""
    evenly_shared = (sum(cost.seconds for cost in costs) + n_outputs * _SECONDS_AN_OUTPUT) / cores
    longest_step = max(cost.seconds / min(cost.most_threads, cores) for cost in costs)
    starts = sum(START_SECONDS[rule] for rule in {step.rule for step in steps})
    last_dataset = _SECONDS_AN_OUTPUT + _SECONDS_TO_COLLECT_A_CELL * n_cells
    return max(evenly_shared, longest_step) + starts + last_dataset
