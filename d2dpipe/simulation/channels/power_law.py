"""The paper's channel, whose loss in dB is path_loss + 10·α·log10 d (arXiv:1701.04596)."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.parts import Pairs
from d2dpipe.simulation.radio.path_loss import ONE_SLOPE


@dataclass(frozen=True)
class PowerLaw:
    """`channel: power_law`. The kernel computes the same loss itself."""

    name = "power_law"
    slopes = ONE_SLOPE

    def loss(self, pairs: Pairs, rng: np.random.Generator, network: Network, path_loss: float) -> Floats:
        return self.slopes.loss(pairs.distance, network.path_loss_exponent, path_loss)


build = PowerLaw
