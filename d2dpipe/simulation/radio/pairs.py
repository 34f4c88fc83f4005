"""Lists a drop's pairs of a transmission and a receiver in one slot, in pieces of bounded size."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.parts import Integers, Pairs

MOST_PAIRS = 50_000
"""In one piece. A link's pairs stay together, so only a slot with more transmissions than this makes a larger piece."""


@dataclass(frozen=True)
class Traffic:
    """Who sends to whom in one drop, when, and how loudly."""

    user_xy: Floats
    """Of shape (users, 2), in m."""
    sender: Integers
    """Of shape (transmissions,): a user."""
    slot: Integers
    """Of shape (transmissions,), with −1 for one that is not sent."""
    power: Floats
    """Of shape (transmissions,), in dBm."""
    receiver: Integers
    """Of shape (links,): a user."""
    transmission: Integers
    """Of shape (links,)."""
    least_distance: float
    """Users who share a spot count as this far apart, in m."""
    drop_seed: int


@dataclass(frozen=True)
class Piece:
    """Some links, and all their pairs."""

    links: Integers
    """Of shape (links of the piece,): their numbers in the drop."""
    receiver_sends: np.ndarray
    """For each of them, whether its receiver transmits in its slot."""
    link: Integers
    """Of shape (pairs,): the pair's link, as an index into `links`."""
    transmission: Integers
    """Of shape (pairs,)."""
    wanted: np.ndarray
    """Of shape (pairs,). Each link has exactly one wanted pair, and they come in the order of `links`."""
    pairs: Pairs
    """What the channel is given. It shares no array with the fields above, so the channel may change it."""


def pieces(traffic: Traffic) -> Iterator[Piece]:
    """The pairs of every link that is sent, slot after slot. The pieces follow from the drop alone."""
    by_slot = np.argsort(traffic.slot, kind="stable")
    link_slot = traffic.slot[traffic.transmission]
    links = np.argsort(link_slot, kind="stable")[np.count_nonzero(link_slot < 0) :]
    sorted_slots = traffic.slot[by_slot]
    first = np.searchsorted(sorted_slots, link_slot[links], side="left")
    count = np.searchsorted(sorted_slots, link_slot[links], side="right") - first
    for part in _cuts(count):
        yield _piece(traffic, links[part], first[part], count[part], by_slot)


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


def _piece(traffic: Traffic, links: Integers, first: Integers, count: Integers, by_slot: Integers) -> Piece:
    """Each of `links` meets the `count` transmissions that stand in `by_slot` from the place `first` on."""
    link = np.repeat(np.arange(len(links)), count)
    pairs_before = np.cumsum(count) - count
    transmission = by_slot[np.arange(len(link)) + (first - pairs_before)[link]]
    sender = traffic.sender[transmission]
    receiver = traffic.receiver[links][link]

    receiver_sends = np.zeros(len(links), bool)
    receiver_sends[link[sender == receiver]] = True
    others = sender != receiver
    link, transmission, sender, receiver = link[others], transmission[others], sender[others], receiver[others]

    wanted = transmission == traffic.transmission[links][link]
    sender_xy = traffic.user_xy.take(sender, axis=0)
    receiver_xy = traffic.user_xy.take(receiver, axis=0)
    across, up = (sender_xy - receiver_xy).T
    distance = np.maximum(np.sqrt(across * across + up * up), traffic.least_distance)
    pairs = Pairs(distance, wanted.copy(), sender_xy, receiver_xy, sender, receiver, traffic.drop_seed)
    return Piece(links, receiver_sends, link, transmission, wanted, pairs)
