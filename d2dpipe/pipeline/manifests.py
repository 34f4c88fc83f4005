"""A manifest is what a job is to do, frozen when its run is planned.

A job never reads the config, which may change while the job waits in a queue.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.code_digest import Code
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.plan import Step
from d2dpipe.cell.values.data import MeasuredDemand, MeasuredPositions
from d2dpipe.pipeline.run_folder import RunFolder
from d2dpipe.pipeline.stamps import Product
from d2dpipe.pipeline.store import Entry, StepKey
from d2dpipe.study.datasets.layout import Layout

if TYPE_CHECKING:  # a batch's job needs neither
    from d2dpipe.figures.spec import FigureSpec
    from d2dpipe.study.datasets.layout import Layout


@dataclass(frozen=True, slots=True)
class PlannedStep:
    """The planner gives each step the key that it is stored under, and notes the code that went into its identity."""

    step: Step
    key: StepKey
    analysis_key: StepKey
    """An analysis has its own key here."""
    code: Code
    shard_identity: bytes
    """The step can go on from stored shards with this identity.

    It is the key's identity, except for a step to a precision.
    """
    tally_key: StepKey | None = None
    """A measure of a cell with a precision names the simulation that decides its drops."""

    @property
    def prerequisites(self) -> list[StepKey]:
        """These steps must be done before it."""
        return [key for key in (self.analysis_key, self.tally_key) if key and key != self.key]


class PlannedCell(NamedTuple):
    """The planner lists the keys of each cell's steps, in the order of `steps_of`."""

    cell: Cell
    keys: tuple[StepKey, ...]

    @property
    def analysis_key(self) -> StepKey:
        return self.keys[0]


@dataclass(frozen=True)
class Batch:
    """A batch is the steps of one job of the rule `analyse` or `simulate`."""

    run: RunFolder
    rule: str
    number: int
    sweeps: tuple[str, ...]
    """These sweeps need it."""
    steps: list[PlannedStep]
    stored_prerequisites: dict[StepKey, Entry]
    """An earlier run made these prerequisites of its steps."""
    awaited_receipts: list[str]
    """These come from the batches that make the other prerequisites."""
    stored_shards: dict[StepKey, list[tuple[StepKey, Entry]]]
    """An earlier run simulated some drops of these steps, so they go on from its records."""
    ledger: Ledger
    demands: Mapping[MeasuredDemand, Entry]
    threads: int
    mem_mb: int
    runtime: int
    """It is given in minutes."""
    attempts: int

    @property
    def manifest(self) -> Path:
        return self.run.root / self.run.manifest(self.rule, self.number)

    @property
    def receipt(self) -> Path:
        return self.run.root / self.run.receipt(self.rule, self.number)


@dataclass(frozen=True)
class DatasetManifest:
    """The rules `collect` and `collect_partial` write a sweep's dataset from this."""

    layout: "Layout"
    cells: list[PlannedCell]
    demands: Mapping[MeasuredDemand, Entry]
    product: Product
    configs: list[str]
    attributes: dict[str, str]
    """These record the figures and the user's own code."""
    packs: tuple[str, ...] = ()
    """These hold the steps that were stored before the run. The receipts name the others."""
    partial: bool = False
    outdated: frozenset[StepKey] = frozenset()
    """A partial dataset must not use the stored records of these steps, such as one whose data file has changed."""

    def step_keys(self) -> Iterator[StepKey]:
        for planned in self.cells:
            yield from planned.keys


@dataclass(frozen=True)
class FigureManifest:
    """The rule `plot` draws a figure from this."""

    spec: "FigureSpec"
    own: Mapping[tuple[str, str], OwnPart | MeasuredPositions]
    dataset_file: str
    product: Product
