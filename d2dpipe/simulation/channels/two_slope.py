"""A channel with the exponent α₀ up to the breakpoint b, and α beyond it. Its loss in dB is

    path_loss + 10·α₀·log10 min(d, b) + 10·α·log10 max(d/b, 1).

With `path_loss` 40.03, α₀ = 2, b = 72 m and α = 4, it is the median line-of-sight loss of ITU-R P.1411 at 2.4 GHz, for
antennas 1.5 m high.
"""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.parts import Pairs
from d2dpipe.simulation.radio.path_loss import Slopes


@dataclass(frozen=True)
class TwoSlope:
    """`channel: two_slope`. The kernel computes the same loss itself."""

    breakpoint: float
    """b, in m."""
    near_alpha: float
    """α₀."""

    name = "two_slope"

    @property
    def slopes(self) -> Slopes:
        return Slopes(self.near_alpha, self.breakpoint)

    def loss(self, pairs: Pairs, rng: np.random.Generator, network: Network, path_loss: float) -> Floats:
        return self.slopes.loss(pairs.distance, network.path_loss_exponent, path_loss)


build = TwoSlope
