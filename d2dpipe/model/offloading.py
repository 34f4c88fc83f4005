"""The paper's analysis. It gives the offloading and hit probabilities.

q (requests) and c (caching) are arrays over files.
"""

import math

import numpy as np

from d2dpipe.model.network import Floats, Network

VORONOI_SHAPE = 3.5
"""Shape of the gamma law that approximates the area of a Poisson-Voronoi cell."""


def transmitting_shares(q: Floats, c: Floats, users_in_reach: float) -> Floats:
    """g_i = c_i·(1 − (1 + q_i/(3.5c_i))^−3.5·θ_i), the share of users who transmit file i."""
    # Imported here, because it takes longer than NumPy does and a job that only simulates has no use for it.
    from scipy.special import gammainc

    # Beyond these limits g has reached its own, and within them no power overflows or gives 0/0.
    reach = min(users_in_reach, 1e60)
    helpers = np.maximum(VORONOI_SHAPE * c * reach, 1e-30)
    everyone = helpers + q * reach
    idle = (helpers / everyone) ** VORONOI_SHAPE * gammainc(VORONOI_SHAPE, everyone) / gammainc(VORONOI_SHAPE, helpers)
    return c * np.maximum(1 - idle, 0)


def transmitter_share(q: Floats, c: Floats, network: Network) -> float:
    """L = Σ g_i, transmissions per user."""
    cached = c > 0
    return float(transmitting_shares(q[cached], c[cached], network.users_in_reach).sum())


def link_success(c: Floats, interference: float | Floats, users_in_reach: float) -> Floats:
    """(c_i/A_i)·(1 − e^(−a·A_i)) with A_i = c_i + interference: a helper is in reach and its link is fast enough."""
    if users_in_reach == 0:
        return np.zeros_like(c)
    decay = c + interference
    nearest = np.divide(c, decay, out=np.zeros_like(decay), where=decay > 0)
    if math.isinf(users_in_reach):
        return nearest
    with np.errstate(over="ignore"):
        return nearest * -np.expm1(-users_in_reach * decay)


def served_probability(q: Floats, c: Floats, by_link: Floats) -> float:
    """Σ q_i·(c_i + (1 − c_i)·s_i), where a link brings file i with probability s_i."""
    return min(1.0, float((q * (c + (1 - c) * by_link)).sum()))


def offloading_probability(q: Floats, c: Floats, network: Network) -> float:
    """`p_offload`."""
    share = transmitter_share(q, c, network)
    # A share that rounds to 0 must not make an unreachable rate reachable.
    interference = math.inf if math.isinf(network.interference_factor) else network.interference_factor * share
    return served_probability(q, c, link_success(c, interference, network.users_in_reach))


def hit_probability(q: Floats, c: Floats, network: Network, willingness: float = 1.0) -> float:
    """`p_hit`: the file is in the user's own cache or in a willing user's within r_c, whatever the rate."""
    return served_probability(q, c, link_success(willingness * c, 0.0, network.users_in_reach))


def self_probability(q: Floats, c: Floats) -> float:
    """`p_self`: the file is in the user's own cache."""
    return served_probability(q, c, np.zeros_like(c))
