"""Measured positions, ready for the simulator."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from d2dpipe.model.network import Floats


@dataclass(frozen=True, eq=False)
class Points:
    """`xy` has the shape (rows, 2), in metres from 0, with one frame after another.

    `frame_sizes` holds the users of each frame, and `summary` says in one line how the table was read.
    """

    xy: Floats
    frame_sizes: np.ndarray
    summary: str
    warnings: tuple[str, ...] = ()

    @cached_property
    def extent(self) -> float:
        """The larger of the extents along x and y, in metres."""
        return float(self.xy.max())

    @property
    def mean_users(self) -> float:
        return len(self.xy) / len(self.frame_sizes)

    @cached_property
    def digest(self) -> str:
        """A digest of the points alone, so that saving the table in another form or renaming it changes no cell."""
        content = hashlib.sha256(self.frame_sizes.astype("<i8").tobytes())
        content.update(self.xy.astype("<f8").tobytes())
        return content.hexdigest()

    @cached_property
    def frames(self) -> list[Floats]:
        return np.split(self.xy, np.cumsum(self.frame_sizes)[:-1])

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy for a job leaves out `frames`, which would hold every point a second time."""
        return Points, (self.xy, self.frame_sizes, self.summary, self.warnings)
