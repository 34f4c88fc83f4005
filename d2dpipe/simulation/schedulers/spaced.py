"""A greedy scheduler that keeps the senders of one slot apart.

Transmissions choose in random order. Each takes an empty slot if there is one, and otherwise

    slot = argmax over s of (min over the senders so far in s of the distance to its own sender).

Time grows as the square of the transmissions, and memory only as their number.
"""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.parts import Integers, Links


@dataclass(frozen=True)
class Spaced:
    """`scheduler: spaced`."""

    name = "spaced"

    def assign(self, links: Links, rng: np.random.Generator, n_slots: int) -> Integers:
        # Imported here, as planning must start without numba.
        from d2dpipe.simulation.compile_cache import run_compiled

        count = len(links.sender_xy)
        turn = rng.permutation(count)
        if count <= n_slots or n_slots == 1:
            return turn % n_slots
        xy = np.empty((count, 2))
        xy[turn] = links.sender_xy
        chosen, filled, nearest = np.empty(count, np.int64), np.zeros(n_slots, np.int64), np.empty(n_slots)
        seats, done = np.empty((0, 2, n_slots)), 0
        while done < count:
            seats = np.concatenate((seats, np.full((2 * count // n_slots, 2, n_slots), np.inf)))
            done = run_compiled(_choose, xy, done, seats, filled, nearest, nearest.view(np.int64), chosen)
        return chosen[turn]

    def seconds(self, transmissions: float) -> float:
        return 3e-5 + 1e-7 * transmissions + 1.5e-10 * transmissions**2


def _choose(
    xy: Floats, first: int, seats: Floats, filled: Integers, nearest: Floats, bits: Integers, chosen: Integers
) -> int:
    """Seat the senders from `first` on, and return the first who is left when a slot has no seat to spare.

    `seats[k, :, s]` is where the k-th sender of slot s stands, and infinitely far away until there is one. The loops
    run across slots so that the compiler can vectorise them. It cannot do so for the largest of floats, but `bits`
    is `nearest` read as integers, which sort alike.
    """
    n_slots, rows = len(filled), 0
    for slot in range(n_slots):
        rows = max(rows, filled[slot])
    for sender in range(first, len(xy)):
        if rows == len(seats):
            return sender
        x, y = xy[sender, 0], xy[sender, 1]
        for slot in range(n_slots):
            nearest[slot] = np.inf
        for row in range(rows):
            for slot in range(n_slots):
                across, up = seats[row, 0, slot] - x, seats[row, 1, slot] - y
                nearest[slot] = min(nearest[slot], across * across + up * up)
        farthest = 0
        for slot in range(n_slots):
            farthest = max(farthest, bits[slot])
        best = n_slots
        for slot in range(n_slots):
            best = min(best, slot if bits[slot] == farthest else n_slots)
        seats[filled[best], 0, best], seats[filled[best], 1, best] = x, y
        chosen[sender] = best
        filled[best] += 1
        rows = max(rows, filled[best])
    return len(xy)
