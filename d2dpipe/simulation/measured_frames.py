"""Users where a table puts them."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats


@dataclass(frozen=True, eq=False)
class MeasuredFrames:
    """Each drop takes one of the frames at random. A frame has the shape (users, 2), in m from 0 to the side."""

    frames: list[Floats]
    name: str

    keeps_density = False

    def draw(self, rng: np.random.Generator, density: float, side: float) -> Floats:
        return self.frames[rng.integers(len(self.frames))]

    def cluster_mates(self, side: float) -> float:
        return 0.0


build = MeasuredFrames
