"""Users in clusters: a Thomas process (Afshang, Saha and Dhillon, arXiv:1609.08137), seen through the square.

Centres are Poisson with density λ/k on the endless plane. Each has a Poisson number of users with mean k, offset by a
normal law with standard deviation σ on each axis. A centre at z therefore puts a Poisson number into the square, with

    μ(z) = k·Π over both axes of (Φ((side − z)/σ) − Φ(−z/σ)).

Only those users are drawn, so that no k or σ makes a drop cost much more than its users do.
"""

import math
from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import (
    Control,
    Integers,
    Positions,
    Shortcut,
)

# Centres farther from the square than this many σ would send in less than 1e-15 of its users.
_MARGIN = 8


@dataclass(frozen=True)
class Thomas(Positions):
    """`positions: thomas`."""

    cluster_size: float
    """k."""
    cluster_spread: float
    """σ, in m."""

    name = "thomas"
    controls = frozenset({Control.USERS, Control.SERVED, Control.HELPED, Control.HOLDERS, Control.OWN})
    shortcuts = frozenset({Shortcut.AVERAGED_SLOTS, Shortcut.AVERAGED_FADING, Shortcut.CACHES_FOLLOW_POLICY})

    def draw(self, rng: np.random.Generator, density: float, side: float) -> Floats:
        from scipy.special import ndtri

        centres, counts = self._clusters(rng, density, side)
        homes = centres.repeat(counts, axis=0).ravel()
        xy = rng.standard_normal(homes.size)
        xy *= self.cluster_spread
        xy += homes
        # A coordinate that fell outside is drawn again, from the part of its law that lies inside.
        (outside,) = ((xy < 0) | (xy > side)).nonzero()
        homes = homes[outside]
        low, high = self._levels(homes, side)
        again = homes + self.cluster_spread * ndtri(low + (high - low) * rng.random(outside.size))
        xy[outside] = np.minimum(np.maximum(again, 0), side)
        return xy.reshape(-1, 2)

    def cluster_mates(self, side: float) -> float:
        return self.cluster_size * min(1, side / (self.cluster_spread * math.sqrt(2 * math.pi))) ** 2

    def _clusters(self, rng: np.random.Generator, density: float, side: float) -> tuple[Floats, Integers]:
        """Centres, and how many users each has in the square, by whichever of two exact ways tries fewer centres."""
        margin = _MARGIN * self.cluster_spread
        width = side + 2 * margin
        if width * width <= self.cluster_size * side * side:
            centres = width * rng.random((rng.poisson(density / self.cluster_size * width * width), 2)) - margin
            return centres, rng.poisson(self._mean_inside(centres, side))
        # Let a cluster's users arrive at uniform times from 0 to 1. Take every arrival in the square with a centre of
        # its own, and keep that centre if none of its other users came earlier.
        arrivals = rng.poisson(density * side * side)
        centres = side * rng.random((arrivals, 2)) + self.cluster_spread * rng.standard_normal((arrivals, 2))
        means, times = self._mean_inside(centres, side), rng.random(arrivals)
        first = rng.standard_exponential(arrivals) > means * times
        return centres[first], 1 + rng.poisson((means * (1 - times))[first])

    def _mean_inside(self, centres: Floats, side: float) -> Floats:
        low, high = self._levels(centres, side)
        inside = high - low
        return self.cluster_size * (inside[:, 0] * inside[:, 1])

    def _levels(self, coordinates: Floats, side: float) -> tuple[Floats, Floats]:
        """Φ at the square's two edges, for centres at these coordinates."""
        # Imported here, as planning must start without SciPy.
        from scipy.special import ndtr

        return ndtr(-coordinates / self.cluster_spread), ndtr((side - coordinates) / self.cluster_spread)


build = Thomas
