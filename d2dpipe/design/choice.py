"""What a search for the best design returns."""

from dataclasses import dataclass

from d2dpipe.model.network import Floats


@dataclass(frozen=True)
class Design:
    """The two things that an operator chooses."""

    c: Floats
    """The probability that a user caches each file."""
    n_slots: int
    """n = 1/τ."""
