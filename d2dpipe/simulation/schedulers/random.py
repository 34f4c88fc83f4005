"""The paper's scheduler: each transmission takes each of the n slots with probability 1/n (arXiv:1701.04596).

Where a tally averages over Rayleigh fading, it draws no slots. `kernel/slots.py` then averages over them.
"""

from dataclasses import dataclass

import numpy as np

from d2dpipe.simulation.interfaces import (
    EVERY_CONTROL,
    EVERY_SHORTCUT,
    Integers,
    Links,
    Scheduler,
)


@dataclass(frozen=True)
class RandomSlots(Scheduler):
    """`scheduler: random`."""

    name = "random"
    in_kernel = True
    controls = EVERY_CONTROL
    shortcuts = EVERY_SHORTCUT

    def assign(self, links: Links, rng: np.random.Generator, n_slots: int) -> Integers:
        return rng.integers(n_slots, size=len(links.sender_xy))


build = RandomSlots
