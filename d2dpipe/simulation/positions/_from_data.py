"""Users where a table puts them. The underscore keeps this module's name out of the config's choices."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import (
    Control,
    Positions,
    Shortcut,
)


@dataclass(frozen=True, eq=False)
class MeasuredFrames(Positions):
    """Each drop takes one of the frames at random. A frame has the shape (users, 2), in m from 0 to the side."""

    frames: list[Floats]
    name: str

    controls = frozenset({Control.SERVED, Control.HELPED, Control.HOLDERS, Control.OWN})
    shortcuts = frozenset({Shortcut.AVERAGED_SLOTS, Shortcut.AVERAGED_FADING, Shortcut.CACHES_FOLLOW_POLICY})

    def draw(self, rng: np.random.Generator, density: float, side: float) -> Floats:
        return self.frames[rng.integers(len(self.frames))]


build = MeasuredFrames
