"""Positions from a user's function, whose every result is checked."""

from dataclasses import dataclass, field

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import (
    EVERY_CONTROL,
    EVERY_SHORTCUT,
    MAX_USERS,
    Control,
    OwnCode,
    Positions,
    Shortcut,
    numbers_from,
)
from d2dpipe.simulation.seen_users import SeenUsers


@dataclass(frozen=True)
class OwnPositions(OwnCode, Positions):
    """`positions: file.py:name`. Nothing is known of their law, so `density` is only a guess at their number."""

    seen: SeenUsers = field(default_factory=SeenUsers, compare=False)

    controls = EVERY_CONTROL - {Control.USERS, Control.CLOSENESS}
    shortcuts = EVERY_SHORTCUT - {Shortcut.INFINITE_PLANE}

    @property
    def travellers(self) -> list[object]:
        return [self.function, self.seen]

    def draw(self, rng: np.random.Generator, density: float, side: float) -> Floats:
        xy = self._checked(rng, side)
        self.seen.add_drop(xy)
        return xy

    def _checked(self, rng: np.random.Generator, side: float) -> Floats:
        who = f"the positions {self.name}"
        xy = numbers_from(self.function, (rng,), who, "an array of shape (users, 2)")
        if xy.shape == (0,):
            return np.empty((0, 2))
        if xy.ndim != 2 or xy.shape[1] != 2:
            raise ValueError(f"{who} returned shape {xy.shape}, but must return shape (users, 2)")
        if len(xy) > MAX_USERS:
            raise ValueError(f"{who} returned {len(xy):,} users, and at most 2 million can be simulated in a drop")
        # Compared in the result's own precision, in which `side` itself may round upward.
        if xy.size and (xy.min() < 0 or xy.max() > side):
            x, y = xy[((xy < 0) | (xy > side)).any(axis=1)][0]
            raise ValueError(
                f"{who} returned a user at ({x}, {y}), outside the square: coordinates must be from 0 to `side`, "
                f"which is {side:g} m"
            )
        return np.minimum(xy.astype(np.float64), side)


build = OwnPositions
