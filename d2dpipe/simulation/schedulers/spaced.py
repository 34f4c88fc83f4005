"""A greedy scheduler that keeps the senders of one slot apart.

Transmissions choose in random order. Each takes an empty slot if there is one, and otherwise

    slot = argmax over s of (min over the senders so far in s of the distance to its own sender).

Time grows as the square of the transmissions, and memory only as their number.
"""

from dataclasses import dataclass

import numpy as np

from d2dpipe.simulation.parts import Integers, Links


@dataclass(frozen=True)
class Spaced:
    """`scheduler: spaced`."""

    name = "spaced"

    def assign(self, links: Links, rng: np.random.Generator, n_slots: int) -> Integers:
        count = len(links.sender_xy)
        order = rng.permutation(count)
        slots = np.arange(count) % n_slots
        if 1 < n_slots < count:
            _choose_in_turn(links.sender_xy.take(order, axis=0), n_slots, slots)
        by_transmission = np.empty_like(slots)
        by_transmission[order] = slots
        return by_transmission


build = Spaced
KEEPS = ("transmitter_density",)
"""This formula still holds, since every transmission is sent."""


def _choose_in_turn(xy: np.ndarray, n_slots: int, slots: Integers) -> None:
    """Fill in the slots of all but the first `n_slots` senders, who have one each."""
    # Imported here, as planning must start without numba.
    from d2dpipe.simulation.compile_cache import ensure_compiled
    from d2dpipe.simulation.kernel.records import WIDTH
    from d2dpipe.simulation.kernel.spacing import seat_senders

    points = (xy / (xy.max() or 1) * (2**31 - 1)).astype(np.int32, order="C")
    filled = np.zeros(n_slots + -n_slots % WIDTH, np.int32)
    filled[:n_slots] = 1
    seats = points.take(np.arange(len(filled)), axis=0, mode="clip").reshape(-1, 1, WIDTH, 2).transpose(0, 1, 3, 2)
    done = n_slots
    while done < len(points):
        more = seats[:, :1].repeat(max(seats.shape[1], 2 * len(points) // n_slots), axis=1)
        seats = np.ascontiguousarray(np.concatenate((seats, more), axis=1))
        arguments = (points, done, seats, filled, slots)
        if not seat_senders.overloads:
            ensure_compiled(seat_senders, arguments)
        done = seat_senders(*arguments)
