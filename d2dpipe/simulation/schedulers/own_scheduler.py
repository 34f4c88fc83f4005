"""Slots from a user's function, whose every result is checked."""

from functools import partial

import numpy as np

from d2dpipe.simulation.interfaces import (
    CONTROLS_BEFORE_THE_RADIO,
    Integers,
    Links,
    OwnCode,
    Scheduler,
    Shortcut,
    numbers_from,
)


class OwnScheduler(OwnCode, Scheduler):
    """`scheduler: file.py:name`."""

    controls = CONTROLS_BEFORE_THE_RADIO
    shortcuts = frozenset({Shortcut.AVERAGED_FADING, Shortcut.CACHES_FOLLOW_POLICY})

    def assign(self, links: Links, rng: np.random.Generator, n_slots: int) -> Integers:
        who, count = f"the scheduler {self.name}", len(links.sender_xy)
        wanted = f"a whole number from 0 to {n_slots - 1} for each transmission, or -1 for one that is not sent"
        slots = numbers_from(partial(self.function, n_slots=n_slots), (links, rng), who, wanted)
        if slots.shape != (count,):
            raise ValueError(
                f"{who} returned shape {slots.shape}, but must return shape ({count},): a slot for each transmission, "
                f"that is, for each row of `links.sender_xy`"
            )
        wrong = (slots < -1) | (slots >= n_slots) | (slots != np.round(slots))
        if wrong.any():
            raise ValueError(f"{who} returned the slot {slots[wrong][0]}, but must return {wanted}")
        return slots.astype(np.int64)


build = OwnScheduler
