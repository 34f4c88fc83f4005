"""Choose a few transmissions near the middle of a drop that can be shown clearly together."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    from d2dpipe.simulation.drop import Drop

N_TRANSMISSIONS = 8

_CENTRES_TRIED = 20
_USERS_OF_A_SILENT_DROP = 30
_DISC_WIDTH = 0.15
"""The width of a sender's numbered disc, as a share of the close-up's reach."""


@dataclass(frozen=True)
class CloseUp:
    """A small square, and the transmissions that lie in it with all their receivers."""

    transmissions: np.ndarray
    """They are in the order of their senders, from the top down."""
    centre: Floats
    reach: float
    """Half the square's side, in metres."""


def close_up_of(drop: Drop) -> CloseUp:
    """The smallest close-up near the middle, and if possible one in which no sender hides another."""
    middle = np.full(2, drop.side / 2)
    senders = drop.user_xy[drop.sender]
    if not len(senders):
        nearest = np.sort(reach_to(drop.user_xy, middle))[:_USERS_OF_A_SILENT_DROP]
        return CloseUp(np.arange(0), middle, float(nearest.max(initial=0)) or drop.side / 2)
    # Among clusters the very middle may be empty, so the senders nearest to it are tried as centres.
    centres = senders[np.argsort(reach_to(senders, middle))[:_CENTRES_TRIED]]
    candidates = [_around(drop, centre) for centre in centres]
    clear = [candidate for candidate in candidates if not _hides_a_sender(drop, candidate)]
    return min(clear or candidates, key=lambda candidate: candidate.reach)


def reach_to(xy: Floats, centre: Floats) -> Floats:
    """Half the side of the square about `centre` that just holds each point."""
    return np.abs(xy - centre).max(axis=1)


def _around(drop: Drop, start: Floats) -> CloseUp:
    """The transmissions that fit into the smallest square about a point, with the square then centred on them."""
    senders = drop.user_xy[drop.sender]
    receivers = drop.user_xy[drop.receiver]
    needed_reach = reach_to(senders, start)
    np.maximum.at(needed_reach, drop.transmission, reach_to(receivers, start))
    chosen = np.argsort(needed_reach, kind="stable")[:N_TRANSMISSIONS]

    ends = np.concatenate([senders[chosen], receivers[np.isin(drop.transmission, chosen)]])
    centre = (ends.min(axis=0) + ends.max(axis=0)) / 2
    from_the_top = chosen[np.argsort(-senders[chosen, 1])]
    return CloseUp(from_the_top, centre, float(reach_to(ends, centre).max()) or 1.0)


def _hides_a_sender(drop: Drop, close_up: CloseUp) -> bool:
    senders = drop.user_xy[drop.sender[close_up.transmissions]]
    gaps = np.linalg.norm(senders[:, None] - senders, axis=2)
    # A gap of 0 lies between two transmissions of one user, which share a disc.
    return bool(((gaps > 0) & (gaps < _DISC_WIDTH * close_up.reach)).any())
