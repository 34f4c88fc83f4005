"""Cut a cell's work into steps. A step is the unit that is computed, stored and reused."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from d2dpipe.cell.building import own_parts
from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.cost import Cost, analysis_cost, likely_drops, measuring_cost, simulation_cost
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.stages.model_inputs import with_slots
from d2dpipe.cell.stages.simulator_inputs import sketched_world
from d2dpipe.cell.stages.stage_records import Outcome
from d2dpipe.cell.values.part_kinds import MeasureChoice
from d2dpipe.simulation.shards import shard_length, shards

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

    @property
    def cost(self) -> Cost:
        """Estimate the cost of running it alone."""
        return cost_of([self])

    def shares_a_pass_with(self, other: "Step") -> bool:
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


def in_passes(items: Iterable[Item], step_of: Callable[[Item], Step]) -> list[list[Item]]:
    """Group what runs together. The measures of one shard share a pass over its drops, and any other step is alone."""
    passes: list[list[Item]] = []
    of_shards: dict[object, list[Item]] = {}
    for item in items:
        step = step_of(item)
        if not step.measure:
            passes.append([item])
            continue
        shared = of_shards.setdefault((step.cell, step.drops), [])
        if not shared:
            passes.append(shared)
        shared.append(item)
    return passes


def cost_of(one_pass: Sequence[Step]) -> Cost:
    step = one_pass[0]
    if not step.drops:
        return analysis_cost(step.setting)
    first, stop = step.drops
    if step.precision:
        stop = min(stop, likely_drops(step.setting, step.precision))
    if not step.measure:
        return simulation_cost(step.setting, stop - first)
    own_measures = [each for each in one_pass if isinstance(each.measure, OwnPart)]
    return measuring_cost(step.setting, stop - first, len(own_measures))


def shard_length_of(setting: Setting) -> int:
    """It does not depend on `drops`, so raising that keeps the full shards."""
    # Slots that a search has still to find count as one, which is the slowest to simulate.
    world = sketched_world(with_slots(setting, 1) if setting.free_slots else setting)
    return shard_length(world, setting.n_files)


def weigher(steps: Iterable[Step]) -> Callable[[Step], float]:
    """Weigh the steps for a progress bar. With a user's code, whose time is unknown, all steps count alike."""
    return _share_of_seconds if all(step.cost.known for step in steps) else (lambda step: 1)


def _share_of_seconds(step: Step) -> float:
    return step.cost.seconds / (len(step.cell.measures) if step.measure else 1)
