"""Slots from a user's function, whose every result is checked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from d2dpipe.simulation.own_parts import numbers_from
from d2dpipe.simulation.parts import Integers, Links


@dataclass(frozen=True)
class OwnScheduler:
    """`scheduler: file.py:name`."""

    function: Callable[[Links, np.random.Generator, int], Any]
    name: str

    def assign(self, links: Links, rng: np.random.Generator, n_slots: int) -> Integers:
        who, count = f"the scheduler {self.name}", len(links.sender_xy)
        wanted = f"a whole number from 0 to {n_slots - 1} for each transmission, or -1 for one that is not sent"
        slots = numbers_from(self.function, (links, rng, n_slots), who, wanted)
        if slots.shape != (count,):
            raise ValueError(
                f"{who} returned shape {slots.shape}, but must return shape ({count},): a slot for each transmission, "
                f"that is, for each row of `links.sender_xy`"
            )
        wrong = (slots < -1) | (slots >= n_slots) | (slots != np.round(slots))
        if wrong.any():
            raise ValueError(f"{who} returned the slot {slots[wrong][0]}, but must return {wanted}")
        return slots.astype(np.int64)

    def seconds(self, transmissions: float) -> float:
        """A guess, for a loop in Python with a NumPy call or two for each transmission."""
        return 1e-4 + 5e-6 * transmissions + 2e-9 * transmissions**2
