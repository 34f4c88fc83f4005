"""A manifest is what a job is to do, frozen when its run is planned.

A job never reads the config, which may change while the job waits in a queue.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.plan import PlannedCell, PlannedStep, StepKey
from d2dpipe.cell.values.data import MeasuredDemand, MeasuredPositions
from d2dpipe.pipeline.run_folder import RunFolder
from d2dpipe.pipeline.stamps import Output
from d2dpipe.pipeline.store import Entry

if TYPE_CHECKING:  # a batch's job needs neither
    from d2dpipe.figures.spec import FigureSpec
    from d2dpipe.study.datasets.layout import Layout
from d2dpipe.study.datasets.original import Original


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
    output: Output
    configs: list[str]
    attributes: dict[str, str]
    """These record the figures and the user's own code."""
    packs: tuple[str, ...] = ()
    """These hold the steps that were stored before the run. The receipts name the others."""
    original: Original | None = None
    """A restored sweep is compared with it."""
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
    output: Output
