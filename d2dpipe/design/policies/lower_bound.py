"""The paper's closed form: the best caching for r_c → ∞ and the largest possible transmitter share."""

import numpy as np

from d2dpipe.design.interfaces import Policy
from d2dpipe.design.water_filling import water_fill
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.offloading import VORONOI_SHAPE


def build() -> Policy:
    return Policy(place)


def place(q: Floats, network: Network) -> Floats:
    """c_i = clip(u·√q_i − ε, 0, 1), with ε = τ·p̄·ξ·γ^(2/α) and u set by Σc = M."""
    held = min(network.cache_size, len(q))
    largest_share = held * (1 - (1 + 1 / (VORONOI_SHAPE * held)) ** -VORONOI_SHAPE)
    # Finite, so that files that tie share their place even at an unreachable rate.
    interference = min(network.interference_factor * largest_share, 1e300)

    def follow(lead: float, ratios: Floats) -> Floats:
        roots = np.sqrt(ratios)
        return np.maximum(lead * roots - interference * (1 - ratios) / (1 + roots), 0)

    return water_fill(q, held, follow)
