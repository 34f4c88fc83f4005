"""What the simulator asks of each kind of part. Planning imports the parts, so none may import numba."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.radio.path_loss import Slopes

Integers: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.int64]]

MAX_USERS = 2_000_000
"""In the largest drop. For Poisson users it limits the mean."""


class Positions(Protocol):
    """Where the users stand."""

    @property
    def name(self) -> str:
        """As in the config."""

    @property
    def keeps_density(self) -> bool:
        """Whether the mean number of users is exactly density·side². A control variate relies on it."""

    def draw(self, rng: np.random.Generator, density: float, side: float) -> Floats:
        """One drop's users, of shape (users, 2), in m from 0 to `side`, in any order."""

    def cluster_mates(self, side: float) -> float:
        """The mean number of others in the square who come with a user, or more. It sizes the largest drop."""


@dataclass(frozen=True)
class Links:
    """What a scheduler sees of a drop. A transmission is a pair of helper and file, and has at least one link."""

    sender_xy: Floats
    """Of shape (transmissions, 2), in m."""
    receiver_xy: Floats
    """Of shape (links, 2), in m."""
    transmission: Integers
    """Of shape (links,): the transmission that each link listens to."""
    power: Floats = field(default_factory=lambda: np.empty(0))
    """Of shape (transmissions,), in dBm. It is empty only in links that a user builds without it."""


class Scheduler(Protocol):
    """Which slot each transmission takes."""

    @property
    def name(self) -> str:
        """As in the config."""

    def assign(self, links: Links, rng: np.random.Generator, n_slots: int) -> Integers:
        """For each transmission a slot from 0 to `n_slots` − 1, or −1 if it is not sent. There is at least one."""


@dataclass(frozen=True)
class Pairs:
    """What a channel sees of a drop: some of the pairs of a transmission and a link's receiver in one slot."""

    distance: Floats
    """Of shape (pairs,), in m. It is never 0."""
    wanted: np.ndarray
    """Of shape (pairs,): whether the pair is a link's own signal, and not interference."""
    sender_xy: Floats
    """Of shape (pairs, 2), in m."""
    receiver_xy: Floats
    """Of shape (pairs, 2), in m."""
    sender: Integers
    """Of shape (pairs,): the user who sends."""
    receiver: Integers
    """Of shape (pairs,): the user who listens, who is never the sender."""
    drop_seed: int
    """A random number below 2³², which is the same for all pairs of one drop."""


class Channel(Protocol):
    """How much of its power a transmission loses on the way to a receiver, before fading and shadowing."""

    @property
    def name(self) -> str:
        """As in the config."""

    @property
    def slopes(self) -> Slopes | None:
        """The loss as a function of distance, which the kernel computes itself. It is None for any other channel."""

    def loss(self, pairs: Pairs, rng: np.random.Generator, network: Network, path_loss: float) -> Floats:
        """In dB, of shape (pairs,). It is infinite for a pair that is blocked."""


class Placement(Protocol):
    """Which files each user holds."""

    @property
    def name(self) -> str:
        """As in the config."""

    def place(self, user_xy: Floats, q: Floats, c: Floats, rng: np.random.Generator, network: Network) -> Integers:
        """The files as indices into q, of shape (users, places in a cache). An empty place is −1."""


@dataclass(frozen=True)
class OwnCode:
    """A part that calls a user's function. Each kind of part has a subclass, which checks what the function returns."""

    function: Callable[..., Any]
    """It takes the documented arguments but `parameters`, which it adds itself. With the keyword `n_slots`, those
    parameters hold that number of slots in place of the cell's."""
    name: str
    """The function as messages call it."""

    @property
    def travellers(self) -> list[object]:
        """What a worker process needs a copy of, and reports back from. See `turns.Traveller`."""
        return [self.function]
