"""The loop of `scheduler: spaced`. It has an entry point of its own, so that only its users wait for it to compile."""

import numpy as np

from d2dpipe.simulation.kernel.arithmetic import at_most, distance_squared
from d2dpipe.simulation.kernel.jit import entry_point
from d2dpipe.simulation.kernel.lanes import bits_of, least, load, spread, where
from d2dpipe.simulation.kernel.records import WIDTH

_LANE_NUMBERS = np.arange(WIDTH, dtype=np.int32)


@entry_point
def seat_senders(points: np.ndarray, first: int, seats: np.ndarray, filled: np.ndarray, slots: np.ndarray) -> int:
    """Choose `slots` from sender `first` on, and return the first who is left when a slot has no seat to spare.

    `seats[b, k, :, j]` is where the k-th sender of slot b·WIDTH + j stands, or its first sender until it has that many.
    `filled` counts each slot's senders, and is followed by zeros up to a whole vector.
    """
    n_blocks, n_rows = seats.shape[0], seats.shape[1]
    for sender in range(first, len(points)):
        x, y = points[sender, 0], points[sender, 1]
        farthest, block_start = spread(-1.0), spread(0)
        for block in range(n_blocks):
            counts = load(filled, block * WIDTH)
            nearest = where(counts > 0, spread(np.inf), -1.0)
            for row in range(-least(0 - counts)):
                distance = distance_squared(load(seats[block, row, 0], 0), load(seats[block, row, 1], 0), x, y)
                nearest = at_most(distance, nearest)
            block_start = where(nearest > farthest, block * WIDTH, block_start)
            farthest = where(nearest > farthest, nearest, farthest)
        # Floats that are not negative sort as their bits do.
        rank = 0 - bits_of(farthest)
        best = least(where(rank != least(rank), 2**31 - 1, block_start + load(_LANE_NUMBERS, 0)))
        if filled[best] == n_rows:
            return sender
        block, lane = best // WIDTH, best % WIDTH
        seats[block, filled[best], 0, lane], seats[block, filled[best], 1, lane] = x, y
        slots[sender] = best
        filled[best] += 1
    return len(points)
