"""Positions from a user's function, whose every result is checked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import (
    MAX_USERS,
    Control,
    OwnCode,
    Positions,
    Shortcut,
    numbers_from,
)
from d2dpipe.support.parallel import Reporter

_PREFIX = "seen_"


@dataclass
class SeenUsers(Reporter):
    """The users that a function gave in `n_drops` drops together, and the box that holds them, in m.

    Nothing else tells of their law.
    """

    n_drops: float = 0
    n_users: float = 0
    west: float = math.inf
    east: float = -math.inf
    south: float = math.inf
    north: float = -math.inf

    @property
    def mean_users(self) -> float:
        return self.n_users / self.n_drops

    @property
    def extent(self) -> float:
        return max(self.east - self.west, self.north - self.south)

    def add_drop(self, xy: Floats) -> None:
        """Add one drop's users, of the shape (users, 2)."""
        if not len(xy):
            self.n_drops += 1
            return
        x, y = xy.T
        self._add(SeenUsers(1, len(xy), west=x.min(), east=x.max(), south=y.min(), north=y.max()))

    def as_numbers(self) -> dict[str, float]:
        """The form in which a step's outcome keeps it."""
        return {_PREFIX + name: float(value) for name, value in asdict(self).items()}

    @classmethod
    def merged(cls, outcomes: Iterable[Mapping[str, float]]) -> "SeenUsers | None":
        """All that these steps saw, from their `as_numbers`, or None if no positions function ran in them."""
        total = cls()
        for numbers in outcomes:
            if f"{_PREFIX}n_drops" in numbers:
                total._add(cls(**{field.name: numbers[_PREFIX + field.name] for field in fields(cls)}))
        return total if total.n_drops else None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A worker process counts each chunk in a fresh copy."""
        return SeenUsers, ()

    def report(self) -> dict[str, float]:
        return asdict(self)

    def take_report(self, report: dict[str, float]) -> None:
        self._add(SeenUsers(**report))

    def _add(self, other: "SeenUsers") -> None:
        self.n_drops += other.n_drops
        self.n_users += other.n_users
        self.west = min(self.west, other.west)
        self.east = max(self.east, other.east)
        self.south = min(self.south, other.south)
        self.north = max(self.north, other.north)


@dataclass(frozen=True)
class OwnPositions(OwnCode, Positions):
    """`positions: file.py:name`. Nothing is known of their law, so `density` is only a guess at their number."""

    seen: SeenUsers = field(default_factory=SeenUsers, compare=False)

    controls = frozenset({Control.SERVED, Control.HELPED, Control.HOLDERS, Control.OWN})
    shortcuts = frozenset({Shortcut.AVERAGED_SLOTS, Shortcut.AVERAGED_FADING, Shortcut.CACHES_FOLLOW_POLICY})

    def draw(self, rng: np.random.Generator, density: float, side: float) -> Floats:
        xy = self._checked(rng, side)
        self.seen.add_drop(xy)
        return xy

    def _checked(self, rng: np.random.Generator, side: float) -> Floats:
        who = f"the positions {self.name}"
        xy = numbers_from(self.function, (rng,), who, "an array of shape (users, 2)")
        if xy.shape == (0,):
            return np.empty((0, 2))
        if xy.ndim != 2 or xy.shape[1] != 2:
            raise ValueError(f"{who} returned shape {xy.shape}, but must return shape (users, 2)")
        if len(xy) > MAX_USERS:
            raise ValueError(f"{who} returned {len(xy):,} users, and at most 2 million can be simulated in a drop")
        # Compared in the result's own precision, in which `side` itself may round upward.
        if xy.size and (xy.min() < 0 or xy.max() > side):
            x, y = xy[((xy < 0) | (xy > side)).any(axis=1)][0]
            raise ValueError(
                f"{who} returned a user at ({x}, {y}), outside the square: coordinates must be from 0 to `side`, "
                f"which is {side:g} m"
            )
        return np.minimum(xy.astype(np.float64), side)


build = OwnPositions
