"""The paper's scheduler: each transmission takes each of the n slots with probability 1/n (arXiv:1701.04596)."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.simulation.parts import Integers, Links


@dataclass(frozen=True)
class RandomSlots:
    """`scheduler: random`. The tuned path averages over the same law inside the kernel."""

    name = "random"

    def assign(self, links: Links, rng: np.random.Generator, n_slots: int) -> Integers:
        return self.draw(len(links.sender_xy), rng, n_slots)

    def draw(self, n_transmissions: int, rng: np.random.Generator, n_slots: int) -> Integers:
        """The slots, for which nothing need be known of the links."""
        return rng.integers(n_slots, size=n_transmissions)


build = RandomSlots
