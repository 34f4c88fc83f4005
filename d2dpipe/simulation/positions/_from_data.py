"""Users where a table puts them. The underscore keeps this module's name out of the config's choices."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import (
    EVERY_CONTROL,
    EVERY_SHORTCUT,
    Control,
    Positions,
    Shortcut,
)


@dataclass(frozen=True, eq=False)
class MeasuredFrames(Positions):
    """Each drop takes one of the frames at random. A frame has the shape (users, 2), in m from 0 to the side."""

    frames: list[Floats]
    name: str

    controls = EVERY_CONTROL - {Control.USERS, Control.CLOSENESS}
    shortcuts = EVERY_SHORTCUT - {Shortcut.INFINITE_PLANE}

    def draw(self, rng: np.random.Generator, density: float, side: float) -> Floats:
        return self.frames[rng.integers(len(self.frames))]


build = MeasuredFrames
