"""The paper's placement: each user holds file i with probability c_i, whatever the others hold (arXiv:1701.04596).

A cache of M files is a systematic sample. It holds the files under U, U + 1, …, U + M − 1 on the cumulated c, where U
is uniform from 0 to 1.
"""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.parts import Integers


@dataclass(frozen=True)
class Independent:
    """`placement: independent`. The kernel draws the same law itself."""

    name = "independent"

    def place(self, user_xy: Floats, q: Floats, c: Floats, rng: np.random.Generator, network: Network) -> Integers:
        places = min(network.cache_size, len(c))
        levels = rng.random((len(user_xy), 1)) + np.arange(places)
        return np.searchsorted(np.cumsum(c)[:-1], levels, side="right")


build = Independent
