"""The power gain from a transmission to a receiver, independent for every pair.

    G = H·10^(X/10),   H ~ Gamma(shape m, mean 1),   X ~ Normal(0, σ²)

H is Nakagami fading: m = 1 is Rayleigh's, as in the paper, and m = ∞ is none. X is shadowing, for which
3GPP TR 36.843 uses σ = 7 dB outdoors.

A tally needs only the gains that one link sees to be independent, so there the links share draws; see
`kernel/sinr_drawn.py`.
"""

import math
from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats

_NEPERS_PER_DECIBEL = math.log(10) / 10
# From here on H is within a thousandth of 1, and a difference of log-gammas would lose more digits than it adds.
_LARGE_SHAPE = 1e7


@dataclass(frozen=True)
class Fading:
    """Nakagami fading with lognormal shadowing."""

    nakagami_m: float = 1.0
    """m, from 0.5 to infinity."""
    shadowing: float = 0.0
    """σ, in dB."""

    @property
    def is_rayleigh(self) -> bool:
        """Whether G is exponential, so that it can be averaged in closed form and need not be drawn."""
        return self.nakagami_m == 1 and self.shadowing == 0

    def log_gains(self, rng: np.random.Generator, count: int, tilt: float = 0.0) -> Floats:
        """Draws of ln G. With a tilt t, their law is weighted by G^t, which keeps H gamma and X normal."""
        logs = np.zeros(count)
        if math.isfinite(self.nakagami_m):
            gains = rng.standard_gamma(self.nakagami_m + tilt, count) / self.nakagami_m
            logs += np.log(np.maximum(gains, 1e-300))
        if self.shadowing > 0:
            spread = self.shadowing * _NEPERS_PER_DECIBEL
            logs += spread * (rng.standard_normal(count) + tilt * spread)
        return logs

    def log_moment(self, order: float) -> float:
        """ln E[G^order]."""
        m, of_shadowing = self.nakagami_m, (order * self.shadowing * _NEPERS_PER_DECIBEL) ** 2 / 2
        if m > _LARGE_SHAPE:
            return of_shadowing
        return of_shadowing + math.lgamma(m + order) - math.lgamma(m) - order * math.log(m)
