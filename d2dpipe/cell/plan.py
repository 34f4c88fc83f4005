"""Cut cells into steps, and say which step waits for which. The workflow and `d2dpipe.sweep` both plan here.

A step is the unit that is computed, stored and reused.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, TypeVar

from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.code_digest import Code
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.cell.steps.parts import own_parts
from d2dpipe.cell.steps.scenario import shard_length_of
from d2dpipe.cell.values.parts import MeasureChoice
from d2dpipe.model.network import Floats
from d2dpipe.simulation.shards import shards

Item = TypeVar("Item")
MAX_SHARDS = 500_000
_NO_CODE = Code("", {})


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
    def shared_task(self) -> tuple[Cell, tuple[int, int] | None] | None:
        """The measures of the same drops of one cell run together, and have the same value here."""
        return (self.cell, self.drops) if self.measure else None

    def shares_a_task_with(self, other: "Step") -> bool:
        return self.shared_task is not None and self.shared_task == other.shared_task

    def failure(self, cause: object) -> str:
        what = "simulation" if self.drops else "analysis"
        if self.measure:
            what = f"measure {self.measure.name if isinstance(self.measure, OwnPart) else self.measure}"
        arguments = self.measure.arguments if isinstance(self.measure, OwnPart) else ()
        return f"{cause}\n  in the {what} of {describe(self.cell.point, arguments)}"


class StepKey(NamedTuple):
    """A step is known, and stored, under this. An analysis has 0 for both drops."""

    identity: bytes
    first_drop: int = 0
    stop_drop: int = 0
    """A shard stops just before this drop."""


@dataclass(frozen=True, slots=True)
class PlannedStep:
    """A plan gives each step its key, and the keys of the steps that it waits for."""

    step: Step
    key: StepKey
    code: Code
    """This code went into its identity."""
    shard_identity: bytes
    """The step can go on from stored shards with this identity.

    It is the key's identity, except for a step to a precision.
    """
    analysis_key: StepKey | None
    """Every step but the analysis itself waits for its cell's analysis."""
    tally_key: StepKey | None
    """A measure of a cell with a precision also waits for the simulation, which decides its drops."""

    @property
    def prerequisites(self) -> list[StepKey]:
        return [key for key in (self.analysis_key, self.tally_key) if key]


class CellOutcomes(NamedTuple):
    analysed: Outcome
    shards: Sequence[Outcome] = ()
    of_measures: Sequence[Sequence[Outcome]] = ()
    """Each of the cell's measures has its own shards."""


class PlannedCell(NamedTuple):
    """A cell is done when the steps with these keys are."""

    cell: Cell
    analysis_key: StepKey
    simulation_keys: tuple[StepKey, ...] = ()
    measure_keys: tuple[tuple[StepKey, ...], ...] = ()
    """Each of the cell's measures has its own."""

    @property
    def keys(self) -> tuple[StepKey, ...]:
        return self.analysis_key, *self.simulation_keys, *chain(*self.measure_keys)

    def outcomes(self, outcome_of: Callable[[StepKey], Outcome]) -> CellOutcomes:
        return CellOutcomes(
            analysed=outcome_of(self.analysis_key),
            shards=[outcome_of(key) for key in self.simulation_keys],
            of_measures=[[outcome_of(key) for key in keys] for keys in self.measure_keys],
        )


class StepPlan:
    """The plan holds the steps of some cells. A step that several cells have is planned only once.

    `identify` gives a step's identity and the code in it, as `Identities.of` does. Without it, steps are told apart by
    their settings alone, which is enough so long as nothing is stored.
    """

    def __init__(self, identify: Callable[[Step], tuple[bytes, Code]] | None = None) -> None:
        self.steps: dict[StepKey, PlannedStep] = {}
        self._identify = identify or self._number
        self._numbers: dict[tuple[Setting, float], int] = {}

    def add(self, cell: Cell) -> PlannedCell:
        """Plan the cell's analysis, then its simulation, and then as many steps for each of its measures."""
        (analysis_key,) = self._add_steps([Step(cell)])
        if not cell.simulation:
            return PlannedCell(cell, analysis_key)
        simulation = _simulation_steps(cell, cell.simulation)
        simulation_keys = self._add_steps(simulation, analysis_key)
        tally_key = simulation_keys[0] if cell.point.precision else None
        measure_keys = tuple(
            self._add_steps([replace(step, measure=measure) for step in simulation], analysis_key, tally_key)
            for measure in cell.measures
        )
        return PlannedCell(cell, analysis_key, simulation_keys, measure_keys)

    def in_order(self) -> tuple[list[PlannedStep], ...]:
        """Give the analyses, the simulations and the measures. A step waits only for those of earlier lists."""
        steps = self.steps.values()
        return (
            [planned for planned in steps if not planned.step.drops],
            [planned for planned in steps if planned.step.drops and not planned.step.measure],
            [planned for planned in steps if planned.step.measure],
        )

    def _add_steps(
        self, steps: list[Step], analysis_key: StepKey | None = None, tally_key: StepKey | None = None
    ) -> tuple[StepKey, ...]:
        """Plan steps that differ only in their drops, and so share an identity."""
        first = steps[0]
        identity, code = self._identify(first)
        shard_identity = identity
        if first.precision:
            # It stores its drops as the shards of a plain run, so that each can go on from the other's.
            shard_identity, _ = self._identify(replace(first, precision=0))
        keys = []
        for step in steps:
            key = StepKey(identity, *(step.drops or ()))
            keys.append(key)
            if key not in self.steps:
                self.steps[key] = PlannedStep(step, key, code, shard_identity, analysis_key, tally_key)
        return tuple(keys)

    def _number(self, step: Step) -> tuple[bytes, Code]:
        number = self._numbers.setdefault((step.setting, step.precision), len(self._numbers))
        return b"%d" % number, _NO_CODE


def _simulation_steps(cell: Cell, setting: Setting) -> list[Step]:
    drops = cell.point.drops
    if cell.point.precision:
        return [Step(cell, (0, drops), cell.point.precision)]
    length = shard_length_of(setting)
    if math.ceil(drops / length) * (1 + len(cell.measures)) > MAX_SHARDS:
        raise ValueError(f"drops: the cell {describe(cell.point)} takes over {MAX_SHARDS:,} jobs; use fewer drops")
    return [Step(cell, shard) for shard in shards(length, drops)]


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


def in_tasks(items: Iterable[Item], step_of: Callable[[Item], Step]) -> list[list[Item]]:
    """Group the items whose steps make up one `Task`."""
    tasks: list[list[Item]] = []
    of_shards: dict[object, list[Item]] = {}
    for item in items:
        step = step_of(item)
        if not step.shared_task:
            tasks.append([item])
            continue
        shared = of_shards.setdefault(step.shared_task, [])
        if not shared:
            tasks.append(shared)
        shared.append(item)
    return tasks


def task_of(steps: Sequence[PlannedStep], counts: Floats | None, outcome_of: Callable[[StepKey], Outcome]) -> Task:
    """Make the task of steps that run together, once their prerequisites are done."""
    first = steps[0]
    analysed = outcome_of(first.analysis_key) if first.analysis_key else None
    tallied = outcome_of(first.tally_key) if first.tally_key else None
    return Task([planned.step for planned in steps], counts, analysed, tallied)
