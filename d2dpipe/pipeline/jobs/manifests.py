"""What a job is to do, frozen when its run is planned. It never reads the config, which may change while it waits."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from d2dpipe.cell.code_digest import Code
from d2dpipe.cell.own.own_code import OwnPart
from d2dpipe.cell.steps import Step
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.pipeline.storage.stamps import Stamp
from d2dpipe.pipeline.storage.store import Entry, Key
from d2dpipe.study.grid.cells import Cell
from d2dpipe.study.grid.layout import Layout

STORED = "stored "
"""Starts each line of a receipt that names a pack. Any other line tells of a failure."""


@dataclass(frozen=True)
class Job:
    """The paths and resources that the rule hands over."""

    manifest: Path
    inputs: list[Path]
    outputs: list[Path]
    log: Path
    store: Path
    threads: int
    attempt: int

    def packs_received(self) -> list[str]:
        lines = [line for receipt in self.inputs for line in receipt.read_text(encoding="utf-8").splitlines()]
        return [line.removeprefix(STORED) for line in lines if line.startswith(STORED)]


@dataclass(frozen=True, slots=True)
class Task:
    """A step, with what it is stored under."""

    step: Step
    key: Key
    analysis: Key
    code: Code


@dataclass(frozen=True)
class Batch:
    """For the rules `analyse` and `simulate`."""

    name: str
    sweeps: tuple[str, ...]
    """Those that need it."""
    tasks: list[Task]
    analyses: dict[Key, Entry]
    """Of the cells that it simulates, where an earlier run made them."""
    begun: dict[Key, tuple[int, Entry]]
    """For a shard that an earlier run simulated with fewer drops, the drop at which that stopped, and its tally."""
    demands: Mapping[object, Entry]
    after: list[str]
    """The receipts of the batches that analyse its cells."""
    threads: int
    mem_mb: int
    runtime: int
    attempts: int


@dataclass(frozen=True)
class Collection:
    """For the rules `collect` and `collect_partial`."""

    layout: Layout
    cells: list[tuple[Cell, Sequence[Key]]]
    """Each with the keys of its analysis and then of its shards."""
    packs: list[str]
    demands: Mapping[object, Entry]
    code: Code
    recipe: str
    stamp: Stamp
    partial: bool = False


@dataclass(frozen=True)
class Drawing:
    """For the rule `plot`."""

    spec: FigureSpec
    own: dict[tuple[str, str], OwnPart]
    code: Code
    recipe: str
    stamp: Stamp


def with_contents(recipe: str, entries: Iterable[Entry | None]) -> str:
    """A dataset's recipe, bound to what its records hold, since a forced run can change that under the same keys."""
    checksums = b"".join(entry.checksum.to_bytes(4) for entry in entries if entry)
    return hashlib.sha256(recipe.encode() + checksums).hexdigest()
