"""A greedy scheduler that keeps the senders of one slot apart.

Transmissions choose in random order. Each takes an empty slot if there is one, and otherwise

    slot = argmax over s of (min over the senders so far in s of the distance to its own sender).

Each looks only at the few nearest senders of every slot, so time grows as the transmissions times the slots.
"""

from dataclasses import dataclass

import numpy as np

from d2dpipe.simulation.interfaces import (
    CONTROLS_BEFORE_THE_RADIO,
    Integers,
    Links,
    Scheduler,
    Shortcut,
)

# Nearly always enough. If they run out, the choice starts again with twice as many.
_SEATS_A_SENDER = 4


@dataclass(frozen=True)
class Spaced(Scheduler):
    """`scheduler: spaced`."""

    name = "spaced"
    controls = CONTROLS_BEFORE_THE_RADIO
    shortcuts = frozenset({Shortcut.AVERAGED_FADING, Shortcut.CACHES_FOLLOW_POLICY})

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
    """Fill in the slots of senders who choose in the order of `xy`."""
    # Imported here, as planning must start without numba.
    from d2dpipe.simulation.kernel.compile_cache import call_compiled
    from d2dpipe.simulation.kernel.spacing import new_seating, seat_senders

    points = (xy / (xy.max() or 1) * (2**31 - 1)).astype(np.int32, order="C")
    room = _SEATS_A_SENDER
    while not call_compiled(seat_senders, points, n_slots, new_seating(len(points), n_slots, room), slots):
        room *= 2
