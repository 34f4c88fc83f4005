"""Lists a drop's pairs of a transmission and a receiver in one slot, for a channel that gives their losses."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from d2dpipe.simulation.drop import DropState, RandomStream
from d2dpipe.simulation.interfaces import Integers, Pairs

MOST_PAIRS = 50_000
"""For one call of the channel. A link's pairs stay together, so only a slot with more transmissions makes it more."""


@dataclass(frozen=True)
class PairsOfLinks:
    """Some links, and all their pairs."""

    links: Integers
    """Of shape (links,): their numbers in the drop."""
    link: Integers
    """Of shape (pairs,): the pair's link, as an index into `links`."""
    transmission: Integers
    """Of shape (pairs,)."""
    wanted: np.ndarray
    """Of shape (pairs,). Each link has exactly one wanted pair, and they come in the order of `links`."""
    pairs: Pairs
    """What the channel is given. It shares no array with the fields above, so the channel may change it."""


def pairs_in_slots(drop: DropState) -> Iterator[PairsOfLinks]:
    """The pairs of every link that is sent, slot after slot. How they are cut follows from the drop alone."""
    slot = drop.drawn_slot
    by_slot = np.argsort(slot, kind="stable")
    link_slot = slot[drop.transmission]
    links = np.argsort(link_slot, kind="stable")[np.count_nonzero(link_slot < 0) :]
    sorted_slots = slot[by_slot]
    first = np.searchsorted(sorted_slots, link_slot[links], side="left")
    count = np.searchsorted(sorted_slots, link_slot[links], side="right") - first
    drop_seed = int(drop.rng(RandomStream.DROP_SEED).integers(2**32))
    for cut in _cuts(count):
        yield _pairs_of(drop, links[cut], first[cut], count[cut], by_slot, drop_seed)


def _cuts(count: Integers) -> Iterator[slice]:
    """Ranges of links with about equal numbers of pairs, so that the last is no small remainder."""
    before = np.concatenate(([0], np.cumsum(count)))
    start = 0
    while start < len(count):
        remaining = before[-1] - before[start]
        even_share = remaining / np.ceil(remaining / MOST_PAIRS)
        enough = np.searchsorted(before, before[start] + even_share, side="left")
        fitting = np.searchsorted(before, before[start] + MOST_PAIRS, side="right") - 1
        stop = max(int(min(enough, fitting)), start + 1)
        yield slice(start, stop)
        start = stop


def _pairs_of(
    drop: DropState, links: Integers, first: Integers, count: Integers, by_slot: Integers, drop_seed: int
) -> PairsOfLinks:
    """Each of `links` meets the `count` transmissions that stand in `by_slot` from the place `first` on."""
    link = np.repeat(np.arange(len(links)), count)
    pairs_before = np.cumsum(count) - count
    transmission = by_slot[np.arange(len(link)) + (first - pairs_before)[link]]
    sender = drop.sender[transmission]
    receiver = drop.receiver[links][link]

    # A receiver never hears itself.
    others = sender != receiver
    link, transmission, sender, receiver = link[others], transmission[others], sender[others], receiver[others]

    wanted = transmission == drop.transmission[links][link]
    sender_xy = drop.user_xy.take(sender, axis=0)
    receiver_xy = drop.user_xy.take(receiver, axis=0)
    across, up = (sender_xy - receiver_xy).T
    # Users who share a spot count as one step of the kernel's lattice apart.
    distance = np.maximum(np.sqrt(across * across + up * up), drop.kernel.constants.step)
    numbers = drop.user_numbers
    pairs = Pairs(distance, wanted.copy(), sender_xy, receiver_xy, numbers[sender], numbers[receiver], drop_seed)
    return PairsOfLinks(links, link, transmission, wanted, pairs)
