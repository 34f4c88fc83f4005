"""Positions from data can be the value of a parameter.

The value holds the points themselves, so a cell keeps those that its run began with. This module knows nothing of how
they were read, which keeps the reader out of the code that identifies a cell.
"""

from dataclasses import dataclass, field

from d2dpipe.inputs.positions.points import Points


@dataclass(frozen=True)
class MeasuredPositions:
    origin: str
    """The origin is the absolute path of the table, or the digest of an array's points."""
    keys: tuple[tuple[str, object], ...]
    """These keys were given beside `file`."""
    path: str | None = field(compare=False)
    """A table has its path as the user wrote it, and an array or a DataFrame has None."""
    label: str = field(compare=False)
    """A dataset shows the positions under this label."""
    points: Points = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.label

    @property
    def key(self) -> str:
        """Give its key in a dataset's `input_digests`."""
        return digest_key(self.label)


def digest_key(label: str) -> str:
    return f"points of {label}"
