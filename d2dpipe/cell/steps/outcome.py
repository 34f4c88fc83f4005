"""A step gives an outcome. Those of shards can be kept, so that a later run goes on from them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from d2dpipe.cell.own.data_files.versions import DataFile
from d2dpipe.model.network import Floats


@dataclass(frozen=True, slots=True)
class Outcome:
    """A step gives some numbers and one array, which is a caching c, a simulation's tally or a measure's summary."""

    numbers: dict[str, float]
    array: Floats
    versions: dict[str, str] = field(default_factory=dict)
    """These versions of the packages computed it."""
    data: tuple[DataFile, ...] = ()
    """A user's own code read these files for it."""
    stateful: tuple[str, ...] = ()
    """These own functions, each named by its kind and its label, were found to keep state."""


class Shard(NamedTuple):
    """A shard is a range of a cell's drops, here with the outcome of simulating them."""

    drops: range
    outcome: Outcome


class KeptShards:
    """A simulation or measure finds its finished shards here, and leaves its new ones.

    This class keeps nothing. The workflow's subclass uses the store.
    """

    def longest(self, drops: range) -> Shard | None:
        """Give the longest kept shard that starts with these drops, and has no others."""
        return None

    def keep(self, shard: Shard) -> None:
        """Keep a shard for a later run."""


def with_earlier(outcome: Outcome, earlier: Iterable[Outcome]) -> Outcome:
    """Add the files and the state that earlier outcomes depend on to one that builds on them."""
    outcomes = (*earlier, outcome)
    files = {file.key: file for each in outcomes for file in each.data}
    stateful = {name for each in outcomes for name in each.stateful}
    return replace(outcome, data=tuple(files.values()), stateful=tuple(sorted(stateful)))
