"""One drop in full, as a measure, a figure and `d2dpipe.drop` see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.parts import Integers

if TYPE_CHECKING:
    import pandas as pd

Flags: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.bool]]


@dataclass(frozen=True, eq=False, repr=False)
class Drop:
    """The users, transmissions and links of one drop, in which slots, fading and shadowing are all drawn.

    A transmission is one helper sending one file, and a link is one user listening to it. A request that is served
    from the user's own cache has no link. Users stand in the order in which `positions` gave them, transmissions in
    the order of their senders, and links in the order of their receivers.
    """

    side: float
    """In m. In the plane it is that of the enlarged window, and a link may cross an edge to the opposite one."""
    user_xy: Floats
    """Of shape (users, 2), in m."""
    cached: Integers
    """Of shape (users, places in a cache): files as indices into q, from 0. An empty place is −1."""
    requested: Integers
    """Of shape (users,): a file, or −1 for no request."""
    offloaded: Flags
    """Of shape (users,): whether the request was served, from the user's own cache or by a link faster than R0."""
    sender: Integers
    """Of shape (transmissions,): the user who sends."""
    slot: Integers
    """Of shape (transmissions,): a slot from 0, or −1 if the transmission is not sent."""
    power: Floats
    """Of shape (transmissions,), in dBm."""
    receiver: Integers
    """Of shape (links,): the user who listens."""
    transmission: Integers
    """Of shape (links,): the transmission that the link carries."""
    length: Floats
    """Of shape (links,), in m."""
    sinr: Floats
    """Of shape (links,), in dB. It is NaN if the link is not sent, or if its half-duplex receiver is sending."""
    rate: Floats
    """Of shape (links,): τW·log2(1 + SINR) in bit/s, and 0 where `sinr` is NaN."""

    def __repr__(self) -> str:
        counts = f"{len(self.user_xy)} users, {len(self.sender)} transmissions, {len(self.receiver)} links"
        return f"<Drop of side {self.side:g} m: {counts}>"

    def users(self) -> pd.DataFrame:
        """A row for each user. A cache of one file is the column `cached`, and a larger one `cached_0` and so on."""
        import pandas as pd

        places = self.cached.shape[1]
        names = ["cached"] if places == 1 else [f"cached_{place}" for place in range(places)]
        columns = {
            "x": self.user_xy[:, 0],
            "y": self.user_xy[:, 1],
            **dict(zip(names, self.cached.T, strict=True)),
            "requested": self.requested,
            "offloaded": self.offloaded,
        }
        return pd.DataFrame(columns).rename_axis("user")

    def links(self) -> pd.DataFrame:
        """A row for each link, with the sender, slot and power of its transmission."""
        import pandas as pd

        columns = {
            "sender": self.sender[self.transmission],
            "receiver": self.receiver,
            "transmission": self.transmission,
            "slot": self.slot[self.transmission],
            "power": self.power[self.transmission],
            "length": self.length,
            "sinr": self.sinr,
            "rate": self.rate,
        }
        return pd.DataFrame(columns).rename_axis("link")
