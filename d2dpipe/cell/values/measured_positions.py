"""Positions from data as the value of a parameter.

The value holds the points themselves, so a cell keeps those that its run began with. This module knows nothing of how
they were read, which keeps the reader out of the code that identifies a cell.
"""

from dataclasses import dataclass, field

from d2dpipe.inputs.positions.points import Points


@dataclass(frozen=True)
class MeasuredPositions:
    origin: str
    """The absolute path of the table, or the digest of an array's points."""
    keys: tuple[tuple[str, object], ...]
    """The keys that were given beside `file`."""
    path: str | None = field(compare=False)
    """The table's path as the user wrote it, or None for an array or a DataFrame."""
    label: str = field(compare=False)
    """Its value in a dataset."""
    points: Points = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.label

    @property
    def key(self) -> str:
        """Its key in a dataset's `input_digests`."""
        return digest_key(self.label)


def digest_key(label: str) -> str:
    return f"points of {label}"
