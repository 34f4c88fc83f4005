"""What the simulator asks of positions and of a scheduler. Planning imports the parts, so none may import numba."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, fields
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

    def seconds(self, users: float) -> float:
        """The time of `draw`, on the high side."""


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

    def seconds(self, transmissions: float) -> float:
        """The time of `assign`, on the high side."""


def build(reference: str, parameters: Mapping[str, Any]) -> Any:
    """An instance of the dataclass `module:Name`, whose fields are named after the parameters that it needs."""
    part = pkgutil.resolve_name(reference)
    if missing := [field.name for field in fields(part) if field.name not in parameters]:
        raise ValueError(
            f"{part.__name__} has a field for {', '.join(missing)}, but the simulation has no such parameter: declare "
            "it in d2dpipe/cell/parameters.py with Affects.SIMULATION, or make it a constant with no annotation"
        )
    return part(**{field.name: parameters[field.name] for field in fields(part)})
