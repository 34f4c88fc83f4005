"""A cell's work as steps. A step is the unit that is computed, stored and reused."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from d2dpipe.cell.building import own_parts
from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.cost import Cost, analysis_cost, likely_drops, simulation_cost
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.stages.model_inputs import with_slots
from d2dpipe.cell.stages.simulator_inputs import sketched_world
from d2dpipe.simulation.workload import shard_length

MAX_SHARDS = 500_000


@dataclass(frozen=True, slots=True)
class Step:
    """A cell's analysis, one shard of its simulation, or its whole simulation to a set precision."""

    cell: Cell
    drops: tuple[int, int] | None = None
    """A shard's first drop, and the one after its last."""
    precision: float = 0
    """If it is set, the step takes as many of those drops as this standard error needs."""

    @property
    def rule(self) -> str:
        return "simulate" if self.drops else "analyse"

    @property
    def setting(self) -> Setting:
        return self.cell.simulation if self.drops and self.cell.simulation else self.cell.analysis

    @property
    def own(self) -> dict[str, OwnPart]:
        """The user's parts that decide its numbers, by their kind."""
        return own_parts(self.setting)

    @property
    def cost(self) -> Cost:
        if not self.drops:
            return analysis_cost(self.setting)
        first, stop = self.drops
        if self.precision:
            stop = min(stop, likely_drops(self.setting, self.precision))
        return simulation_cost(self.setting, stop - first)

    def failure(self, cause: object) -> str:
        return f"{cause}\n  in the {'simulation' if self.drops else 'analysis'} of {describe(self.cell.point)}"


def steps_of(cell: Cell) -> list[Step]:
    """The analysis, and then the steps of the simulation."""
    if not cell.simulation:
        return [Step(cell)]
    drops = cell.point.drops
    if cell.point.precision:
        return [Step(cell), Step(cell, (0, drops), cell.point.precision)]
    length = shard_length_of(cell.simulation)
    if drops > MAX_SHARDS * length:
        raise ValueError(f"drops: the cell {describe(cell.point)} takes over {MAX_SHARDS:,} jobs; use fewer drops")
    shards = [Step(cell, (first, min(first + length, drops))) for first in range(0, drops, length)]
    return [Step(cell), *shards]


def shard_length_of(setting: Setting) -> int:
    """It does not depend on `drops`, so raising that keeps the full shards."""
    # Slots that a search has still to find count as one, which is the slowest to simulate.
    world = sketched_world(with_slots(setting, 1) if setting.free_slots else setting)
    return shard_length(world, setting.n_files)


def weigher(steps: Iterable[Step]) -> Callable[[Step], float]:
    """Each step's share of a progress bar. With a user's code, whose time is unknown, all steps count alike."""
    return (lambda step: step.cost.seconds) if all(step.cost.known for step in steps) else (lambda step: 1)
