"""The plain NumPy and k-d tree simulator, in which everything is drawn. It shares no code with the kernel.

The tests hold the kernel to its results, and the benchmark measures the kernel against its speed.
"""

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import hyp2f1

from d2dpipe.simulation.estimator import Estimate


def literal_estimate(q, c, world, seed, drops):
    """All successes over all users. In the plane the window is `world.side`, however small."""
    rng = np.random.default_rng(seed)
    users, successes, transmissions = np.array([literal_drop(rng, q, c, world) for _ in range(drops)]).T
    probability = successes.sum() / users.sum()
    error = np.std(successes - probability * users, ddof=1) * math.sqrt(drops) / users.sum()
    return Estimate(probability, error, transmissions.mean() / world.side**2, math.nan, math.nan)


def literal_drop(rng, q, c, world):
    """The numbers of users, successes and transmissions."""
    n_users = rng.poisson(world.network.density * world.side**2)
    if n_users == 0:
        return 0, 0, 0
    positions = rng.uniform(0, world.side, (n_users, 2))
    caches = cached_files(rng.random(n_users), c)
    wanted = rng.choice(len(q), n_users, p=q)
    askers = np.flatnonzero((caches != wanted[:, None]).all(axis=1))
    lengths, copies = _nearest_copies(positions, caches, askers, wanted, world)
    linked = np.isfinite(lengths)
    sent_copies, carriers = np.unique(copies[linked], return_inverse=True)
    senders = sent_copies // caches.shape[1]
    fast_enough = _count_fast_links(rng, positions, askers[linked], lengths[linked], carriers, senders, world)
    return n_users, n_users - len(askers) + fast_enough, len(senders)


def cached_files(marks, c):
    """Systematic sampling: a row for each user, of the files under U, U + 1, … on the cumulated c."""
    levels = marks[:, None] + np.arange(round(c.sum()))
    return np.searchsorted(np.cumsum(c)[:-1], levels, side="right")


def far_exponent(lengths, transmissions_per_area, radius, network):
    """−ln of the chance that Poisson transmissions beyond `radius` spare links of these lengths."""
    alpha = network.path_loss_exponent
    at_radius = math.exp(network.log_sinr_threshold) * (lengths / radius) ** alpha
    integral = radius**2 * at_radius / (alpha - 2) * hyp2f1(1, 1 - 2 / alpha, 2 - 2 / alpha, -at_radius)
    return 2 * math.pi * transmissions_per_area / network.n_slots * integral


def _nearest_copies(positions, caches, askers, wanted, world):
    """One tree serves all files, each lifted to a height that no link can span."""
    longest = min(world.network.collaboration_distance, 2 * world.side)
    height = 3 * world.side
    copies = np.column_stack((np.repeat(positions, caches.shape[1], axis=0), caches.ravel() * height))
    tree = cKDTree(copies, boxsize=(world.side, world.side, 0) if world.plane else None)
    return tree.query(np.column_stack((positions[askers], wanted[askers] * height)), distance_upper_bound=longest)


def _count_fast_links(rng, positions, receivers, lengths, carriers, senders, world):
    network = world.network
    slots = rng.integers(network.n_slots, size=len(senders))
    link_slots = slots[carriers]
    x, y = positions.T
    interference = np.zeros(len(receivers))
    for slot in np.unique(slots):
        links, active = np.flatnonzero(link_slots == slot), np.flatnonzero(slots == slot)
        listening, talking = receivers[links, None], senders[active]
        across, up = x[listening] - x[talking], y[listening] - y[talking]
        if world.plane:
            across, up = (gap - world.side * np.round(gap / world.side) for gap in (across, up))
        squared = across**2 + up**2
        unheard = (listening == talking) | (carriers[links, None] == active)
        squared[unheard | (squared > world.side**2 / 4) if world.plane else unheard] = np.inf
        fading = rng.standard_exponential(squared.shape)
        interference[links] = (fading * squared ** (-network.path_loss_exponent / 2)).sum(axis=1)
    needed = math.exp(network.log_sinr_threshold) * lengths**network.path_loss_exponent
    needed *= interference + world.noise_ratio
    if world.plane:
        needed += far_exponent(lengths, len(senders) / world.side**2, world.side / 2, network)
    return np.count_nonzero(rng.standard_exponential(len(receivers)) > needed)
