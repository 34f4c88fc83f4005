"""Compute the cells of a sweep in this process and its workers, storing nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.own.data.ledger import Ledger
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.stages.stage_records import Outcome
from d2dpipe.cell.steps import CellOutcomes, Step, in_passes, sorted_out, steps_of, weigher
from d2dpipe.model.network import Floats
from d2dpipe.study.spreading import ReadyStep, run_spread
from d2dpipe.support.progress import Progress


def computed(
    cells: list[Cell], counts_of: Callable[[Any], Floats | None], cores: int, ledger: Ledger, progress: Progress
) -> Iterator[tuple[Cell, CellOutcomes]]:
    """Each cell as soon as it is done. All analyses come first, and cells that have the same analysis share it.

    The measures come last, since with a precision they take as many drops as their cell did.
    """
    analyses: dict[Setting, Step] = {}
    simulations: dict[int, list[Step]] = {}
    for cell in cells:
        analysis, *simulations[cell.position] = steps_of(cell)
        analyses.setdefault(cell.analysis, analysis)
    shards = [step for steps in simulations.values() for step in steps]
    meter = _Meter(progress, [*analyses.values(), *shards], len(cells))

    analysed: dict[Setting, Outcome] = {}
    to_analyse = [ReadyStep([step], counts_of(step.cell.measured_demand)) for step in analyses.values()]
    for step, outcome in run_spread(to_analyse, cores, ledger, meter.show):
        analysed[step.setting] = outcome
        meter.step_done(step)
    for cell in cells:
        if not cell.simulation:
            meter.cell_done()
            yield cell, CellOutcomes(analysed[cell.analysis])

    done: dict[int, dict[Step, Outcome]] = defaultdict(dict)

    def ready(steps: list[Step]) -> ReadyStep:
        cell = steps[0].cell
        tallied = (
            done[cell.position][simulations[cell.position][0]] if steps[0].measure and steps[0].precision else None
        )
        return ReadyStep(steps, counts_of(cell.measured_demand), analysed[cell.analysis], tallied)

    tallies = [[step] for step in shards if not step.measure]
    measures = in_passes((step for step in shards if step.measure), lambda step: step)
    for passes in (tallies, measures):
        for step, outcome in run_spread([ready(steps) for steps in passes], cores, ledger, meter.show):
            cell = step.cell
            done[cell.position][step] = outcome
            meter.step_done(step)
            if len(done[cell.position]) == len(simulations[cell.position]):
                by_step = done.pop(cell.position)
                meter.cell_done()
                in_order = [by_step[each] for each in simulations[cell.position]]
                yield cell, sorted_out(cell, [analysed[cell.analysis], *in_order])


class _Meter:
    """Shows how far a sweep is."""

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
        self._spent += self._weight(step)
        self._draw(self._spent)

    def cell_done(self) -> None:
        self._cells_done += 1
        self._draw(self._total if self._cells_done == self._n_cells else self._spent)

    def _draw(self, spent: float) -> None:
        self._progress.show(spent / self._total, f"{self._cells_done}/{self._n_cells} cells")
