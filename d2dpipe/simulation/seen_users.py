"""How many users a positions function gave, and where. Nothing else tells of its law."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields

from d2dpipe.model.network import Floats

_PREFIX = "seen_"


@dataclass
class SeenUsers:
    """The users of `n_drops` drops together, and the box that holds them, in m."""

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

    # A worker process counts in a fresh copy, and reports that back as a `turns.Traveller`.

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return SeenUsers, ()

    def can_travel(self) -> bool:
        return True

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
