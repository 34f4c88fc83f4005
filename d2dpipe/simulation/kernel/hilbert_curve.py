"""Sorts points along a Hilbert curve, so that any stretch of them stands close together.

The curve runs through a grid on the box around the points. The points of a crowded square are sorted again, on a grid
of their own, so the order follows clusters and crowds of any size. The trees of `far_field.py` and `crowds.py` are cut
from this order.
"""

from typing import NamedTuple

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, entry_point, inlined
from d2dpipe.simulation.kernel.simd import Lanes, extent, load, spread, store, to_floats, to_ints
from d2dpipe.simulation.kernel.workspace import PADDING, WIDTH, Groups

_MOST_IN_A_SQUARE = 6


class Sorting(NamedTuple):
    """Room for the points that are sorted together, such as the senders of one slot."""

    order: np.ndarray
    """For each place along the curve, the index that its point had before."""
    rank: np.ndarray
    """The place of each of the slot's senders along the curve."""
    x: np.ndarray
    """Of the points that are being sorted, like `y` and `square`."""
    y: np.ndarray
    square: np.ndarray
    square_starts: np.ndarray
    pending: np.ndarray
    """Pairs of the first place and the stop of a stretch that is still to be sorted."""
    spare: np.ndarray


def new_sorting(most_points: int) -> Sorting:
    """Room for at most so many points."""
    size = most_points + PADDING
    order, rank, x, y, square, pending, spare = np.empty((7, size), np.int32)
    return Sorting(order, rank, x, y, square, np.empty(2 * size, np.int32), pending, spare)


@entry_point
def sort_slots(n_slots: int, groups: Groups, sorting: Sorting) -> None:
    """Reorder, within each slot, all that `slots.sort_by_group` has put into `groups`."""
    for slot in range(n_slots):
        first_sender, stop = groups.sender_starts[slot], groups.sender_starts[slot + 1]
        find_order(groups.sender_x, groups.sender_y, first_sender, stop, sorting)
        for values in (groups.sender, groups.sender_x, groups.sender_y):
            _reorder(values, first_sender, stop, sorting)
        for place in range(stop - first_sender):
            sorting.rank[np.uint64(sorting.order[place] - first_sender)] = first_sender + place

        first, stop = groups.link_starts[slot], groups.link_starts[slot + 1]
        find_order(groups.link_x, groups.link_y, first, stop, sorting)
        for link in range(np.uint64(first), np.uint64(stop)):
            groups.link_sender[link] = sorting.rank[np.uint64(groups.link_sender[link] - first_sender)]
        lengths = groups.length_squared.view(np.int32)
        for values in (groups.link, groups.link_x, groups.link_y, groups.link_sender, lengths):
            _reorder(values, first, stop, sorting)


@inlined
def _reorder(values: np.ndarray, first: int, stop: int, sorting: Sorting) -> None:
    for place in range(stop - first):
        sorting.spare[place] = values[np.uint64(sorting.order[place])]
    for place in range(stop - first):
        values[np.uint64(first + place)] = sorting.spare[place]


@compiled
def find_order(x: np.ndarray, y: np.ndarray, first: int, stop: int, sorting: Sorting) -> None:
    """Fill in `order` for the points `first` to `stop` − 1."""
    for place in range(stop - first):
        sorting.order[place] = first + place
    sorting.pending[0], sorting.pending[1] = 0, stop - first
    n_pending = 2 * (stop - first > _MOST_IN_A_SQUARE)
    while n_pending:
        n_pending -= 2
        start, end = sorting.pending[n_pending], sorting.pending[n_pending + 1]
        order = sorting.order[start:end]
        n_squares = _find_squares(x, y, order, sorting)
        if n_squares == 0:
            continue
        _sort_by_square(order, n_squares, sorting)
        for square in range(n_squares):
            low, high = sorting.square_starts[square], sorting.square_starts[square + 1]
            if high - low > _MOST_IN_A_SQUARE:
                sorting.pending[n_pending], sorting.pending[n_pending + 1] = start + low, start + high
                n_pending += 2


@inlined
def _find_squares(x: np.ndarray, y: np.ndarray, order: np.ndarray, sorting: Sorting) -> int:
    """Number each point's square along the curve. Returns the number of squares, or 0 if all points are on one spot."""
    count = len(order)
    for place in range(count):
        # Halved, the difference of two coordinates cannot overflow.
        sorting.x[place], sorting.y[place] = x[np.uint64(order[place])] >> 1, y[np.uint64(order[place])] >> 1
    left, right = extent(sorting.x, 0, count)
    bottom, top = extent(sorting.y, 0, count)
    side = max(right - left, top - bottom)
    if side == 0:
        return 0

    # There are one or two squares for each point. An odd number of bits joins the squares in pairs.
    square_bits = 1
    while 1 << square_bits < count:
        square_bits += 1
    side_bits = (square_bits + 1) // 2
    scale = ((1 << side_bits) - 0.01) / side
    for start in range(0, count, WIDTH):
        column = to_ints(to_floats(load(sorting.x, start) - left) * scale)
        row = to_ints(to_floats(load(sorting.y, start) - bottom) * scale)
        store(sorting.square, start, _along_curve(column, row, side_bits) >> (square_bits % 2))
    return 1 << square_bits


@inlined
def _along_curve(column: Lanes, row: Lanes, side_bits: int) -> Lanes:
    """How far along the curve a square of the grid lies. Each round finds its quarter, and turns that one upright."""
    distance = spread(0)
    for bit in range(side_bits - 1, -1, -1):
        right, upper = (column >> bit) & 1, (row >> bit) & 1
        distance = (distance << 2) | (right << 1) | (right ^ upper)
        # These masks have all their bits set where they hold.
        is_lower = upper - 1
        is_mirrored = is_lower & (0 - right)
        change = ((column ^ row) & is_lower) ^ is_mirrored
        column, row = column ^ change, row ^ change
    return distance


@inlined
def _sort_by_square(order: np.ndarray, n_squares: int, sorting: Sorting) -> None:
    """Sort `order` by counting, and leave in `square_starts` where each square's points begin."""
    starts = sorting.square_starts
    for square in range(n_squares + 1):
        starts[square] = 0
    for place in range(len(order)):
        starts[np.uint64(sorting.square[place])] += 1
    total = 0
    for square in range(n_squares + 1):
        total += starts[square]
        starts[square] = total
    # Each square fills from its end, so that its cursor stops at its start.
    for place in range(len(order)):
        cursor = np.uint64(sorting.square[place])
        starts[cursor] -= 1
        sorting.spare[np.uint64(starts[cursor])] = order[place]
    for place in range(len(order)):
        order[place] = sorting.spare[place]
