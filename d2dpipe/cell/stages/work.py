"""What a stage is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from d2dpipe.cell.own.own_code import OwnPart
from d2dpipe.cell.stages.model_inputs import Setting
from d2dpipe.model.network import Floats


@dataclass(frozen=True)
class Work:
    """A cell as one of its stages sees it."""

    setting: Setting
    own: Mapping[str, OwnPart]
    """The user's own parts, by parameter."""
    counts: Floats | None
    """Of measured demand."""
    n_jobs: int
    progress: Callable[[float], None] | None
    """A long search reports the fraction that it has done."""
    helpers: list[Path] = field(default_factory=list)
    """Filled with the user's files that the own parts import as they run."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """An analysis, with the caching c as its array, or a shard of a simulation, with its tally."""

    numbers: dict[str, float]
    array: Floats
    versions: dict[str, str] = field(default_factory=dict)
    """Of the packages that computed it."""
