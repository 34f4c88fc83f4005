"""The caching with the highest `p_hit`, which is blind to interference."""

from functools import partial

import numpy as np

from d2dpipe.design.interfaces import Policy
from d2dpipe.design.water_filling import water_fill
from d2dpipe.model.network import Floats, Network

_NEWTON_STEPS = 6


def build(willingness: float) -> Policy:
    return Policy(partial(place, willingness=willingness))


def place(q: Floats, network: Network, willingness: float = 1.0) -> Floats:
    """Equal marginal gains q_i·e^(−a·c_i)·(1 + a(1 − c_i)), where a is the mean number of willing users within r_c.

    The limit for a → ∞ is uniform over the requested files, and that for a → 0 holds the most popular ones.
    """
    reach = max(willingness * min(network.users_in_reach, 1e100), 1e-100)

    def decline(c: float | Floats) -> Floats:
        """How far the logarithm of the marginal gain has fallen since c = 0, over a. Its slope is from 1 to 2."""
        return c + np.log1p(reach * c / (1 + reach * (1 - c))) / reach

    def follow(lead: float, ratios: Floats) -> Floats:
        target = decline(lead) + np.log(ratios) / reach
        cached = target > 0
        target = target[cached]
        # `decline` is convex, so Newton's method descends from above without overshooting.
        held = np.minimum(target, lead)
        for _ in range(_NEWTON_STEPS):
            held -= (decline(held) - target) / (1 + 1 / (1 + reach * (1 - held)))
        c = np.zeros_like(ratios)
        c[cached] = np.clip(held, 0, lead)
        return c

    return water_fill(q, network.cache_size, follow)
