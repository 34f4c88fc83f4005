"""Compute the cells of a sweep in this process and its workers, storing nothing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.cost import weigher
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.plan import CellOutcomes, PlannedCell, Step, StepKey, StepPlan, in_tasks, task_of
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.cell.values.data import MeasuredDemand
from d2dpipe.model.network import Floats
from d2dpipe.study.parallel import run_spread
from d2dpipe.support.progress import Progress


def computed(
    cells: list[Cell], counts: Mapping[MeasuredDemand, Floats], cores: int, ledger: Ledger, progress: Progress
) -> Iterator[tuple[Cell, CellOutcomes]]:
    """Yield each cell as soon as its steps are done."""
    plan = StepPlan()
    unfinished = _UnfinishedCells(map(plan.add, cells))
    meter = _Meter(progress, [planned.step for planned in plan.steps.values()], len(cells))
    for steps in plan.in_order():
        tasks = []
        for together in in_tasks(steps, lambda planned: planned.step):
            demand = together[0].step.cell.measured_demand
            tasks.append(task_of(together, counts[demand] if demand else None, unfinished.outcome_of))
        keys = {planned.step: planned.key for planned in steps}
        for step, outcome in run_spread(tasks, cores, ledger, meter.show):
            meter.step_done(step)
            for cell, outcomes in unfinished.finished_by(keys[step], outcome):
                meter.cell_done()
                yield cell, outcomes


class _UnfinishedCells:
    """It holds the outcome of each step until all the cells that have this step are done."""

    def __init__(self, cells: Iterable[PlannedCell]) -> None:
        self._outcomes: dict[StepKey, Outcome] = {}
        self._cells_with: dict[StepKey, dict[int, PlannedCell]] = defaultdict(dict)
        """Each step has its unfinished cells here, by their positions."""
        self._steps_left: dict[int, int] = {}
        for planned in cells:
            self._steps_left[planned.cell.position] = len(planned.keys)
            for key in planned.keys:
                self._cells_with[key][planned.cell.position] = planned

    def outcome_of(self, key: StepKey) -> Outcome:
        return self._outcomes[key]

    def finished_by(self, key: StepKey, outcome: Outcome) -> Iterator[tuple[Cell, CellOutcomes]]:
        """Take a step's outcome, and give the cells that lacked only this one."""
        self._outcomes[key] = outcome
        for position, planned in list(self._cells_with[key].items()):
            self._steps_left[position] -= 1
            if not self._steps_left[position]:
                yield planned.cell, planned.outcomes(self.outcome_of)
                self._forget(planned)

    def _forget(self, planned: PlannedCell) -> None:
        for key in planned.keys:
            del self._cells_with[key][planned.cell.position]
            if not self._cells_with[key]:
                del self._outcomes[key]


class _Meter:
    """The meter shows how far a sweep is."""

    def __init__(self, progress: Progress, steps: list[Step], n_cells: int) -> None:
        self._progress = progress
        self._weight = weigher(steps)
        self._total = sum(map(self._weight, steps))
        self._n_cells = n_cells
        self._spent = 0.0
        self._cells_done = 0

    def show(self, steps: Sequence[Step], fraction: float) -> None:
        """Show the steps that are under way together."""
        self._draw(self._spent + fraction * sum(map(self._weight, steps)))

    def step_done(self, step: Step) -> None:
        """A cell without drops is done with its analysis, and `cell_done` shows that."""
        self._spent += self._weight(step)
        if step.cell.simulation:
            self._draw(self._spent)

    def cell_done(self) -> None:
        self._cells_done += 1
        self._draw(self._total if self._cells_done == self._n_cells else self._spent)

    def _draw(self, spent: float) -> None:
        self._progress.show(spent / self._total, f"{self._cells_done}/{self._n_cells} cells")
