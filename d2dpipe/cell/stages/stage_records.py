"""What a stage is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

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
