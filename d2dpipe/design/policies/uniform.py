"""Every file is as likely to be cached as any other."""

import numpy as np

from d2dpipe.design.constraint import settle
from d2dpipe.design.interfaces import Policy
from d2dpipe.model.network import Floats, Network


def build() -> Policy:
    return Policy(place)


def place(q: Floats, network: Network) -> Floats:
    """c_i = M/N_f."""
    held = min(network.cache_size, len(q))
    return settle(np.full(len(q), held / len(q)), held)
