"""What a cell asks of a caching policy, built in or a user's own, and what a search for a design returns."""

from collections.abc import Callable
from dataclasses import dataclass

from d2dpipe.model.network import Floats, Network


@dataclass(frozen=True)
class Policy:
    place: Callable[[Floats, Network], Floats]
    """It takes the request probabilities q and returns the caching probabilities c, both of shape (files,)."""
    upper_bound: Callable[[Floats, Network, Floats], float] | None = None
    """Given q, the network and that c, it returns a `p_offload` that no caching exceeds."""


@dataclass(frozen=True)
class Design:
    """The two things that an operator chooses."""

    c: Floats
    """The probability that a user caches each file."""
    n_slots: int
    """n = 1/τ."""
