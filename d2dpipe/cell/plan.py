"""Cut a cell's work into steps. A step is the unit that is computed, stored and reused."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.cell.steps.parts import own_parts
from d2dpipe.cell.steps.scenario import shard_length_of
from d2dpipe.cell.values.parts import MeasureChoice
from d2dpipe.model.network import Floats
from d2dpipe.simulation.workload import shards

Item = TypeVar("Item")
MAX_SHARDS = 500_000


@dataclass(frozen=True, slots=True)
class Step:
    """A step is a cell's analysis, one shard of its simulation, or its whole simulation to a set precision.

    Each measure has steps of its own, one beside each of the simulation's.
    """

    cell: Cell
    drops: tuple[int, int] | None = None
    """A shard has its first drop here, and the one after its last."""
    precision: float = 0
    """If it is set, the step takes as many of those drops as this standard error needs."""
    measure: MeasureChoice | None = None

    @property
    def rule(self) -> str:
        return "simulate" if self.drops else "analyse"

    @property
    def setting(self) -> Setting:
        if not self.drops or not self.cell.simulation:
            return self.cell.analysis
        if self.measure:
            return Setting(self.cell.simulation.as_dict() | {"measure": self.measure})
        return self.cell.simulation

    @property
    def own(self) -> dict[str, OwnPart]:
        """Give the user's parts that decide its numbers, by their kind."""
        return own_parts(self.setting)

    def shares_a_task_with(self, other: "Step") -> bool:
        """Tell whether both are measures of the same drops of one cell."""
        return bool(self.measure and other.measure) and self.drops == other.drops and self.cell == other.cell

    def failure(self, cause: object) -> str:
        what = "simulation" if self.drops else "analysis"
        if self.measure:
            what = f"measure {self.measure.name if isinstance(self.measure, OwnPart) else self.measure}"
        arguments = self.measure.arguments if isinstance(self.measure, OwnPart) else ()
        return f"{cause}\n  in the {what} of {describe(self.cell.point, arguments)}"


def steps_of(cell: Cell) -> list[Step]:
    """List the analysis, then the steps of the simulation, and then as many steps for each measure in turn."""
    simulation = _simulation_steps(cell)
    if len(simulation) * (1 + len(cell.measures)) > MAX_SHARDS:
        raise _too_many_drops(cell)
    measuring = [replace(step, measure=measure) for measure in cell.measures for step in simulation]
    return [Step(cell), *simulation, *measuring]


def _simulation_steps(cell: Cell) -> list[Step]:
    if not cell.simulation:
        return []
    drops = cell.point.drops
    if cell.point.precision:
        return [Step(cell, (0, drops), cell.point.precision)]
    length = shard_length_of(cell.simulation)
    if drops > MAX_SHARDS * length:
        raise _too_many_drops(cell)
    return [Step(cell, shard) for shard in shards(length, drops)]


def _too_many_drops(cell: Cell) -> ValueError:
    return ValueError(f"drops: the cell {describe(cell.point)} takes over {MAX_SHARDS:,} jobs; use fewer drops")


class CellOutcomes(NamedTuple):
    analysed: Outcome
    shards: Sequence[Outcome] = ()
    of_measures: Sequence[Sequence[Outcome]] = ()
    """Each of the cell's measures has its own shards."""


def sorted_out(cell: Cell, outcomes: Sequence[Outcome]) -> CellOutcomes:
    """Sort out the outcomes of all a cell's steps, which are given in the order of `steps_of`."""
    analysed, *simulated = outcomes
    if not simulated:
        return CellOutcomes(analysed)
    n_shards = len(simulated) // (1 + len(cell.measures))
    groups = [simulated[first : first + n_shards] for first in range(0, len(simulated), n_shards)]
    return CellOutcomes(analysed, shards=groups[0], of_measures=groups[1:])


def in_tasks(items: Iterable[Item], step_of: Callable[[Item], Step]) -> list[list[Item]]:
    """Group the items whose steps make up one `Task`."""
    tasks: list[list[Item]] = []
    of_shards: dict[object, list[Item]] = {}
    for item in items:
        step = step_of(item)
        if not step.measure:
            tasks.append([item])
            continue
        shared = of_shards.setdefault((step.cell, step.drops), [])
        if not shared:
            tasks.append(shared)
        shared.append(item)
    return tasks


@dataclass(frozen=True, eq=False)
class Task:
    """A task is what runs at one go, with the outcomes that it builds on.

    It is a single step, except that the measures of one shard run together, so that its drops are drawn only once.
    """

    steps: Sequence[Step]
    counts: Floats | None
    """Only a cell with measured demand has these."""
    analysed: Outcome | None = None
    """Every step but the analysis itself builds on its cell's analysis."""
    tallied: Outcome | None = None
    """The measures of a cell with a precision also need its finished simulation, since they take as many drops."""
