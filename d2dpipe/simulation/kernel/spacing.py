"""The loop of `scheduler: spaced`. It has an entry point of its own, so that only its users wait for it to compile.

The senders who have chosen sit in districts, each with a few rows of seats and a column for every slot. A district is
cut in two when one of its columns overflows, so the districts are the leaves of a tree that follows any crowd. A sender
searches them from its own outward, and skips those that are too far away to hold the nearest sender of any slot.
"""

from typing import NamedTuple

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, entry_point, inlined
from d2dpipe.simulation.kernel.simd import (
    LANE_NUMBERS,
    at_least,
    at_most,
    distance_squared,
    greatest,
    least,
    load,
    spread,
    store,
    where,
)
from d2dpipe.simulation.kernel.workspace import WIDTH

_NODE = np.dtype(
    [
        ("low", np.int32, 2),  # The corners of a box around the node's senders.
        ("high", np.int32, 2),
        ("axis", np.int32),
        ("cut", np.int32),  # Senders beyond this coordinate belong to the second child.
        ("child", np.int32),  # The first of two, or 0 for a leaf.
        ("district", np.int32),
    ]
)
_FEWEST_ROWS = 8
# With few slots, longer columns are quicker than more districts.
_FEWEST_SEATS = 512
# A district is skipped only if it is too far away by more than float32 can err.
_ROUNDING = 1 + 1e-6


class Seating(NamedTuple):
    """Where the senders who have chosen sit. Slot b·WIDTH + j is lane j of block b."""

    nodes: np.ndarray
    seats: np.ndarray
    """Coordinates, by district, block, row, axis and lane. A free seat repeats the slot's first sender."""
    filled: np.ndarray
    """The seats that are taken, by district and slot."""
    rows: np.ndarray
    """The rows that are in use, by district and block."""
    nearest: np.ndarray
    """For each slot, the least squared distance so far from the sender whose turn it is. Spare lanes hold 0."""
    pending: np.ndarray
    """The nodes that a search has yet to visit."""


def new_seating(n_senders: int, n_slots: int, room: int) -> Seating:
    """Districts with at least `room` times as many seats as there are senders."""
    n_blocks = -(-n_slots // WIDTH)
    n_rows = max(_FEWEST_ROWS, _FEWEST_SEATS // (n_blocks * WIDTH))
    n_districts = room * n_senders // (n_slots * n_rows) + 1
    return Seating(
        nodes=np.zeros(2 * n_districts, _NODE),
        seats=np.empty((n_districts, n_blocks, n_rows, 2, WIDTH), np.int32),
        filled=np.empty((n_districts, n_blocks * WIDTH), np.int32),
        rows=np.empty((n_districts, n_blocks), np.int32),
        nearest=np.zeros(n_blocks * WIDTH, np.float32),
        pending=np.empty(2 * n_districts, np.int32),
    )


@entry_point
def seat_senders(points: np.ndarray, n_slots: int, seating: Seating, slots: np.ndarray) -> bool:
    """Choose `slots` for the senders at `points`, in that order, and return whether the districts sufficed."""
    n_districts, n_rows = 1, seating.seats.shape[2]
    _open_district(seating, points, n_slots, 0, 0)
    for sender in range(len(points)):
        x, y = points[sender, 0], points[sender, 1]
        slot, distance = sender, np.inf
        if sender >= n_slots:
            slot, distance = _choose(seating, n_slots, x, y)
        slots[sender] = slot
        if distance == 0:
            # The slot already has a sender on this very spot.
            continue
        home = _enter(seating, 0, x, y)
        if seating.filled[seating.nodes[home].district, slot] == n_rows:
            if n_districts == len(seating.seats):
                return False
            _cut_in_two(seating, points, n_slots, home, slot, n_districts)
            n_districts += 1
            home = _enter(seating, home, x, y)
        _sit(seating, seating.nodes[home].district, slot, x, y)
    return True


@inlined
def _choose(seating: Seating, n_slots: int, x: int, y: int) -> tuple[int, float]:
    """The first of the slots whose nearest sender is farthest from (x, y), and the square of that distance."""
    for slot in range(n_slots):
        seating.nearest[slot] = np.inf
    farthest = np.inf
    seating.pending[0] = 0
    n_pending = 1
    while n_pending:
        n_pending -= 1
        node = seating.nodes[np.uint64(seating.pending[np.uint64(n_pending)])]
        across = float(max(node.low[0] - x, x - node.high[0], 0))
        up = float(max(node.low[1] - y, y - node.high[1], 0))
        if across * across + up * up >= farthest * _ROUNDING:
            continue
        if node.child:
            is_beyond = (y if node.axis else x) > node.cut
            seating.pending[np.uint64(n_pending)] = node.child + 1 - is_beyond
            seating.pending[np.uint64(n_pending + 1)] = node.child + is_beyond
            n_pending += 2
        else:
            farthest = _search_district(seating, np.uint64(node.district), x, y)

    chosen = spread(n_slots)
    for start in range(len(seating.nearest) - WIDTH, -1, -WIDTH):
        chosen = where(load(seating.nearest, start) < farthest, chosen, load(LANE_NUMBERS, 0) + start)
    return least(chosen), farthest


@inlined
def _search_district(seating: Seating, district: int, x: int, y: int) -> float:
    """Lower `nearest` by the district's senders, and return its largest entry."""
    farthest = spread(0.0)
    for block in range(seating.rows.shape[1]):
        seats, nearest = seating.seats[district, block], load(seating.nearest, block * WIDTH)
        for row in range(seating.rows[district, block]):
            nearest = at_most(distance_squared(load(seats[row, 0], 0), load(seats[row, 1], 0), x, y), nearest)
        store(seating.nearest, block * WIDTH, nearest)
        farthest = at_least(nearest, farthest)
    return greatest(farthest)


@inlined
def _enter(seating: Seating, index: int, x: int, y: int) -> int:
    """The leaf below a node that (x, y) belongs to. The boxes on the way grow to hold the point."""
    while True:
        node = seating.nodes[np.uint64(index)]
        node.low[0], node.high[0] = min(node.low[0], x), max(node.high[0], x)
        node.low[1], node.high[1] = min(node.low[1], y), max(node.high[1], y)
        if not node.child:
            return index
        index = node.child + ((y if node.axis else x) > node.cut)


@inlined
def _sit(seating: Seating, district: int, slot: int, x: int, y: int) -> None:
    block, lane, row = slot // WIDTH, slot % WIDTH, seating.filled[district, slot]
    seating.seats[district, block, row, 0, lane] = x
    seating.seats[district, block, row, 1, lane] = y
    seating.filled[district, slot] = row + 1
    seating.rows[district, block] = max(seating.rows[district, block], row + 1)


@compiled
def _open_district(seating: Seating, points: np.ndarray, n_slots: int, index: int, district: int) -> None:
    """Make a node the leaf of a district in which every seat is free."""
    _make_leaf(seating, index, district)
    for slot in range(len(seating.nearest)):
        seating.filled[district, slot] = seating.rows[district, slot // WIDTH] = 0
        _free_seats(seating, points[min(slot, n_slots - 1)], district, slot)


@inlined
def _make_leaf(seating: Seating, index: int, district: int) -> None:
    node = seating.nodes[index]
    node.district = district
    node.low[0] = node.low[1] = 2**31 - 1


@inlined
def _free_seats(seating: Seating, first_sender: np.ndarray, district: int, slot: int) -> None:
    column = seating.seats[district, slot // WIDTH]
    for row in range(seating.filled[district, slot], len(column)):
        column[row, 0, slot % WIDTH], column[row, 1, slot % WIDTH] = first_sender[0], first_sender[1]


@compiled
def _cut_in_two(seating: Seating, points: np.ndarray, n_slots: int, index: int, full_slot: int, added: int) -> None:
    """Cut a leaf through the middle of the full slot's senders, and move those beyond the cut to district `added`."""
    node = seating.nodes[index]
    column, widest = seating.seats[node.district, full_slot // WIDTH], -1
    for axis in range(2):
        low = high = column[0, axis, full_slot % WIDTH]
        for row in range(len(column)):
            low, high = min(low, column[row, axis, full_slot % WIDTH]), max(high, column[row, axis, full_slot % WIDTH])
        if high - low > widest:
            widest = high - low
            node.axis = axis
            node.cut = low + widest // 2
    node.child = 2 * added - 1
    _make_leaf(seating, node.child, node.district)
    _open_district(seating, points, n_slots, node.child + 1, added)

    for block in range(seating.rows.shape[1]):
        seating.rows[node.district, block] = 0
    for slot in range(n_slots):
        column, n_seated = seating.seats[node.district, slot // WIDTH], seating.filled[node.district, slot]
        seating.filled[node.district, slot] = 0
        for row in range(n_seated):
            x, y = column[row, 0, slot % WIDTH], column[row, 1, slot % WIDTH]
            _sit(seating, seating.nodes[_enter(seating, index, x, y)].district, slot, x, y)
        _free_seats(seating, points[slot], node.district, slot)
