"""What a stage is given, and what it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from d2dpipe.cell.own.data.data_file import DataFile
from d2dpipe.model.network import Floats


@dataclass(frozen=True)
class Context:
    """What a stage needs besides its setting."""

    counts: Floats | None = None
    """The ranked counts of measured demand."""
    n_jobs: int = 1
    """The cores that it may use."""
    progress: Callable[[float], None] | None = None
    """A long search reports the fraction that it has done to this function."""
    helpers: list[Path] = field(default_factory=list)
    """The stage fills this with the user's files that own parts import as they run."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """An analysis, with the caching c as its array, or a shard of a simulation, with its tally."""

    numbers: dict[str, float]
    array: Floats
    versions: dict[str, str] = field(default_factory=dict)
    """The version of each package that computed it."""
    data: tuple[DataFile, ...] = ()
    """The files that a user's own code read for it."""


class Shard(NamedTuple):
    """A range of a cell's drops that has been simulated."""

    drops: range
    outcome: Outcome


class Shelf:
    """Where the shards of one simulation are kept. This one keeps nothing, and the workflow's uses the store."""

    def longest(self, drops: range) -> Shard | None:
        """The longest kept shard that starts with these drops, and has no others."""
        return None

    def keep(self, shard: Shard) -> None:
        """Keep a shard for a later run."""


def with_earlier(outcome: Outcome, earlier: Iterable[Outcome]) -> Outcome:
    """The outcome, which builds on earlier ones and so depends on the files that they read too."""
    files = {file.key: file for each in (*earlier, outcome) for file in each.data}
    return replace(outcome, data=tuple(files.values()))
