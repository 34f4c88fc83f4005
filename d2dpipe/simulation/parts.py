"""What the simulator asks of positions and of a scheduler. Planning imports the parts, so none may import numba."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from d2dpipe.model.network import Floats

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


class Scheduler(Protocol):
    """Which slot each transmission takes."""

    @property
    def name(self) -> str:
        """As in the config."""

    def assign(self, links: Links, rng: np.random.Generator, n_slots: int) -> Integers:
        """For each transmission a slot from 0 to `n_slots` − 1, or −1 if it is not sent. There is at least one."""


@dataclass(frozen=True)
class OwnCode:
    """A part that calls a user's function. Each kind of part has a subclass, which checks what the function returns."""

    function: Callable[..., Any]
    """It takes the documented arguments but `parameters`, which it adds itself. With the keyword `n_slots`, those
    parameters hold that number of slots in place of the cell's."""
    name: str
    """The function as messages call it."""
