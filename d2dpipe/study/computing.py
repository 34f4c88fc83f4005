"""Compute the cells of a sweep in this process and its workers, storing nothing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.cost import weigher
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.plan import CellOutcomes, Step, Task, in_tasks, sorted_out, steps_of
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.cell.values.data import MeasuredDemand
from d2dpipe.model.network import Floats
from d2dpipe.study.parallel import run_spread
from d2dpipe.support.progress import Progress


def computed(
    cells: list[Cell], counts: Mapping[MeasuredDemand, Floats], cores: int, ledger: Ledger, progress: Progress
) -> Iterator[tuple[Cell, CellOutcomes]]:
    """Yield each cell as soon as it is done. All analyses come first, and cells that have the same analysis share it.

    The measures come last, since with a precision they take as many drops as their cell did.
    """
    analyses: dict[Setting, Step] = {}
    steps_with_drops: dict[int, list[Step]] = {}
    only_analysed: dict[Setting, list[Cell]] = defaultdict(list)
    for cell in cells:
        analysis, *with_drops = steps_of(cell)
        analyses.setdefault(cell.analysis, analysis)
        steps_with_drops[cell.position] = with_drops
        if not with_drops:
            only_analysed[cell.analysis].append(cell)
    later_steps = [step for steps in steps_with_drops.values() for step in steps]
    meter = _Meter(progress, [*analyses.values(), *later_steps], len(cells))
    analysed: dict[Setting, Outcome] = {}
    done: dict[int, dict[Step, Outcome]] = defaultdict(dict)

    def ready(steps: list[Step]) -> Task:
        first = steps[0]
        cell = first.cell
        its_counts = counts[cell.measured_demand] if cell.measured_demand else None
        if not first.drops:
            return Task(steps, its_counts)
        tallied = None
        if first.measure and first.precision:
            simulation = steps_with_drops[cell.position][0]
            tallied = done[cell.position][simulation]
        return Task(steps, its_counts, analysed[cell.analysis], tallied)

    def run(steps: Iterable[Step]) -> Iterator[tuple[Step, Outcome]]:
        passes = [ready(one_pass) for one_pass in in_tasks(steps, lambda step: step)]
        for step, outcome in run_spread(passes, cores, ledger, meter.show):
            meter.step_done(step)
            yield step, outcome

    for step, outcome in run(analyses.values()):
        analysed[step.setting] = outcome
        for cell in only_analysed[step.setting]:
            meter.cell_done()
            yield cell, CellOutcomes(outcome)

    simulating = [step for step in later_steps if not step.measure]
    measuring = [step for step in later_steps if step.measure]
    for steps in (simulating, measuring):
        for step, outcome in run(steps):
            cell = step.cell
            done[cell.position][step] = outcome
            if len(done[cell.position]) == len(steps_with_drops[cell.position]):
                by_step = done.pop(cell.position)
                in_order = [by_step[each] for each in steps_with_drops[cell.position]]
                meter.cell_done()
                yield cell, sorted_out(cell, [analysed[cell.analysis], *in_order])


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
