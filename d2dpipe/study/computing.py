"""Compute the cells of a sweep in this process and its workers, storing nothing."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.own.data.ledger import Ledger
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.stages.stage_records import Outcome
from d2dpipe.cell.steps import Step, steps_of, weigher
from d2dpipe.model.network import Floats
from d2dpipe.study.spreading import ReadyStep, run_spread
from d2dpipe.support.progress import Progress


class ComputedCell(NamedTuple):
    cell: Cell
    analysed: Outcome
    shards: list[Outcome]


def computed(
    cells: list[Cell], counts_of: Callable[[Any], Floats | None], cores: int, ledger: Ledger, progress: Progress
) -> Iterator[ComputedCell]:
    """Each cell as soon as it is done. All analyses come first, and cells that have the same analysis share it."""
    analyses: dict[Setting, Step] = {}
    simulations: dict[int, list[Step]] = {}
    for cell in cells:
        analysis, *simulations[cell.position] = steps_of(cell)
        analyses.setdefault(cell.analysis, analysis)
    shards = [step for steps in simulations.values() for step in steps]
    meter = _Meter(progress, [*analyses.values(), *shards], len(cells))

    analysed: dict[Setting, Outcome] = {}
    to_analyse = [ReadyStep(step, counts_of(step.cell.measured)) for step in analyses.values()]
    for ready, outcome in run_spread(to_analyse, cores, ledger, meter.show):
        analysed[ready.step.setting] = outcome
        meter.step_done(ready.step)
    for cell in cells:
        if not cell.simulation:
            meter.cell_done()
            yield ComputedCell(cell, analysed[cell.analysis], [])

    tallies: dict[int, dict[Any, Outcome]] = {}
    to_simulate = [ReadyStep(step, counts_of(step.cell.measured), analysed[step.cell.analysis]) for step in shards]
    for ready, outcome in run_spread(to_simulate, cores, ledger, meter.show):
        cell = ready.step.cell
        tallies.setdefault(cell.position, {})[ready.step.drops] = outcome
        meter.step_done(ready.step)
        if len(tallies[cell.position]) == len(simulations[cell.position]):
            by_drops = tallies.pop(cell.position)
            meter.cell_done()
            yield ComputedCell(cell, analysed[cell.analysis], [by_drops[drops] for drops in sorted(by_drops)])


class _Meter:
    """Shows how far a sweep is."""

    def __init__(self, progress: Progress, steps: list[Step], n_cells: int) -> None:
        self._progress = progress
        self._weight = weigher(steps)
        self._total = sum(map(self._weight, steps))
        self._n_cells = n_cells
        self._spent = 0.0
        self._cells_done = 0

    def show(self, step: Step, fraction: float) -> None:
        """Show a step that is under way."""
        self._draw(self._spent + fraction * self._weight(step))

    def step_done(self, step: Step) -> None:
        self._spent += self._weight(step)
        self._draw(self._spent)

    def cell_done(self) -> None:
        self._cells_done += 1
        self._draw(self._total if self._cells_done == self._n_cells else self._spent)

    def _draw(self, spent: float) -> None:
        self._progress.show(spent / self._total, f"{self._cells_done}/{self._n_cells} cells")
