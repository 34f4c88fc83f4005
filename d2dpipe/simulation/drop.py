"""One drop: the state that the stages fill, and the record of it that a measure, a figure and `d2dpipe.drop` get."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import Flags, Indices, Integers, Shortcut
from d2dpipe.simulation.kernel.outcomes import SUCCESSES, count_matches
from d2dpipe.simulation.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

    from d2dpipe.simulation.kernel.adapter import Kernel


class RandomStream(IntEnum):
    """A drop has separate random numbers for each purpose. A seed's results depend on these values."""

    POSITIONS = 0
    SCHEDULER = 1
    SIMULATOR = 2
    PLACEMENT = 10
    CHANNEL = 11
    DROP_SEED = 12
    NUMBERING = 13
    GAINS = 20
    FAR_GAINS = 30


class DropState:
    """A drop on its way through the stages, which fill its arrays in the order below.

    An array that `Drop` has too means the same here, but users, transmissions and links are in the kernel's order.
    """

    user_xy: Floats
    given_order: Integers | None
    """For each user, their row in what the positions returned. It is None if the kernel drew them."""
    cached: Integers | None
    """It is None if the kernel dealt the caches for a tally, which never lists their files, however many they are."""
    requested: Indices
    self_served: Indices
    """The users whose own cache holds the file that they request."""
    sender: Indices
    receiver: Indices
    transmission: Indices
    power: Floats
    slot: Integers | None
    """It is None if the slots are averaged over, and not drawn."""
    sinr: Floats
    """Only a drop in full has this and `rate`."""
    rate: Floats
    successes: float
    """How many links carry the rate R0, on average over what is not drawn. Only a drop for the tally has it."""

    def __init__(self, scenario: Scenario, kernel: Kernel, number: int, *, in_full: bool = False) -> None:
        """A drop `in_full` takes no shortcut: its slots are drawn, and so is an independent gain for every pair."""
        self.scenario = scenario
        self.kernel = kernel
        self.number = number
        self.in_full = in_full
        kernel.start(number)

    def takes(self, shortcut: Shortcut) -> bool:
        return not self.in_full and shortcut in self.scenario.shortcuts

    @property
    def drawn_slot(self) -> Integers:
        """`slot`, for code that runs only where the slots are drawn."""
        assert self.slot is not None
        return self.slot

    def rng(self, purpose: RandomStream) -> np.random.Generator:
        """The drop's random numbers for one purpose, from their start."""
        seed, number = self.kernel.seed, self.number
        # Words of a fixed width, since NumPy would read the seed 2³² and drop 0 as it does the seed 0 and drop 1.
        words = [seed >> 32, seed & 0xFFFFFFFF, number >> 32, number & 0xFFFFFFFF, purpose]
        return np.random.default_rng(np.array(words, np.uint32))

    @cached_property
    def simulator_rng(self) -> np.random.Generator:
        """The simulator's own random numbers, which go on from one stage to the next."""
        return self.rng(RandomStream.SIMULATOR)

    @cached_property
    def user_numbers(self) -> Integers:
        """The number by which parts and measures know each user. The kernel's order betrays caches that it deals."""
        if self.given_order is not None:
            return self.given_order
        if self.scenario.placement.in_kernel:
            return self.rng(RandomStream.NUMBERING).permutation(len(self.user_xy))
        return np.arange(len(self.user_xy))

    def by_number(self, of_users: np.ndarray) -> np.ndarray:
        """An array with a row for each user, in the order of their numbers."""
        return of_users.take(self._users_by_number, axis=0)

    @cached_property
    def _users_by_number(self) -> Integers:
        return _inverse(self.user_numbers)

    def outcome(self) -> Floats:
        """The row of a finished drop for the tally."""
        outcome = self.kernel.outcome
        n_requests = int(np.count_nonzero(self.requested >= 0))
        n_sent = len(self.sender) if self.slot is None else int(np.count_nonzero(self.slot >= 0))
        count_matches(outcome, n_requests, len(self.self_served), len(self.receiver), n_sent)
        outcome[SUCCESSES] += self.successes
        return outcome

    def record(self) -> Drop:
        """A finished drop in full, with its users under their numbers.

        The kernel sorts by file, so its first link is no typical one. The transmissions and links are sorted anew.
        """
        assert self.cached is not None
        offloaded = np.zeros(len(self.user_xy), bool)
        offloaded[self.self_served] = True
        offloaded[self.receiver] = self.rate > self.scenario.network.rate_threshold

        sender, receiver = self.user_numbers[self.sender], self.user_numbers[self.receiver]
        # A helper's transmissions keep their order. With no two keys equal, any way of sorting gives the same result.
        transmissions = np.argsort(sender * len(sender) + np.arange(len(sender)))
        links = np.argsort(receiver)
        return Drop(
            side=self.kernel.side,
            user_xy=self.by_number(self.user_xy),
            cached=self.by_number(self.cached),
            requested=self.by_number(self.requested).astype(np.int64),
            offloaded=self.by_number(offloaded),
            sender=sender[transmissions],
            slot=self.drawn_slot[transmissions],
            power=self.power[transmissions],
            receiver=receiver[links],
            transmission=_inverse(transmissions)[self.transmission[links]],
            length=self._link_lengths()[links],
            sinr=self.sinr[links],
            rate=self.rate[links],
        )

    def _link_lengths(self) -> Floats:
        helper = self.sender[self.transmission]
        gaps = self.user_xy.take(helper, axis=0) - self.user_xy.take(self.receiver, axis=0)
        if self.scenario.plane:
            # A link takes the shorter way round the window.
            gaps -= self.kernel.side * np.round(gaps / self.kernel.side)
        return np.sqrt(gaps[:, 0] ** 2 + gaps[:, 1] ** 2)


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


def _inverse(permutation: Integers) -> Integers:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
