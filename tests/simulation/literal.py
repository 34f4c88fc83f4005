"""The plain NumPy and k-d tree simulator, in which everything is drawn. It shares no code with the product's.

The tests hold the product to its results, and the benchmark measures the product against its speed. From a scenario's
parts it reads only their names and numbers, and the function of a user's own.
"""

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import hyp2f1

from d2dpipe.simulation.statistics.estimator import Estimate
from tests.simulation.literal_radio import signals_and_interference


def literal_estimate(q, c, scenario, seed, drops):
    """All successes, and all hits, over all requests. In the plane the window is `scenario.side`, however small."""
    rng = np.random.default_rng(seed)
    requests, successes, hits, transmissions = np.array([literal_drop(rng, q, c, scenario) for _ in range(drops)]).T

    def share(counts):
        ratio = counts.sum() / requests.sum()
        return ratio, np.std(counts - ratio * requests, ddof=1) * math.sqrt(drops) / requests.sum()

    return Estimate(*share(successes), transmissions.mean() / scenario.side**2, *share(hits))


def literal_drop(rng, q, c, scenario):
    """The numbers of requests, successes, hits and transmissions."""
    positions = _positions(rng, scenario)
    n_users = len(positions)
    caches = _caches(rng, positions, q, c, scenario)
    active, willing = (
        _some(rng, n_users, share) for share in (scenario.behaviour.activity, scenario.behaviour.willingness)
    )
    wanted = rng.choice(len(q), len(active), p=q)
    asking = (caches[active] != wanted[:, None]).all(axis=1)
    askers, own = active[asking], np.count_nonzero(~asking)
    lengths, copies = _nearest_copies(positions[willing], caches[willing], positions[askers], wanted[asking], scenario)
    linked = np.isfinite(lengths)
    sent_copies, carriers = np.unique(copies[linked], return_inverse=True)
    senders = willing[sent_copies // caches.shape[1]]
    fast_enough = _count_fast_links(rng, positions, askers[linked], lengths[linked], carriers, senders, scenario)
    return len(active), own + fast_enough, own + len(carriers), len(senders)


def cached_files(marks, c):
    """Systematic sampling: a row for each user, of the files under U, U + 1, … on the cumulated c."""
    levels = marks[:, None] + np.arange(round(c.sum()))
    return np.searchsorted(np.cumsum(c)[:-1], levels, side="right")


def thomas_users(rng, density, side, size, spread):
    """Whole clusters are drawn around the square too, and the users outside it are thrown away."""
    low, high = -6 * spread, side + 6 * spread
    centres = rng.uniform(low, high, (rng.poisson(density / size * (high - low) ** 2), 2))
    users = rng.normal(np.repeat(centres, rng.poisson(size, len(centres)), axis=0), spread)
    return users[((users >= 0) & (users <= side)).all(axis=1)]


def spaced_slots(rng, sender_xy, n_slots):
    """In random order, each takes the slot whose nearest sender is farthest. An empty slot's is infinitely far."""
    order = rng.permutation(len(sender_xy))
    (x, y), slots = sender_xy[order].T, np.arange(len(order))
    for turn in range(n_slots, len(order)):
        nearest = np.full(n_slots, np.inf)
        np.minimum.at(nearest, slots[:turn], (x[:turn] - x[turn]) ** 2 + (y[:turn] - y[turn]) ** 2)
        slots[turn] = nearest.argmax()
    return slots[np.argsort(order)]


def far_exponent(lengths, transmissions_per_area, radius, network):
    """−ln of the chance that Poisson transmissions beyond `radius` spare links of these lengths."""
    alpha = network.path_loss_exponent
    at_radius = math.exp(network.log_sinr_threshold) * (lengths / radius) ** alpha
    integral = radius**2 * at_radius / (alpha - 2) * hyp2f1(1, 1 - 2 / alpha, 2 - 2 / alpha, -at_radius)
    return 2 * math.pi * transmissions_per_area / network.n_slots * integral


def _positions(rng, scenario):
    density, part = scenario.network.density, scenario.positions
    if part.name == "thomas":
        return thomas_users(rng, density, scenario.side, part.cluster_size, part.cluster_spread)
    assert part.name == "poisson"
    return rng.uniform(0, scenario.side, (rng.poisson(density * scenario.side**2), 2))


def _caches(rng, positions, q, c, scenario):
    if scenario.placement.name == "independent":
        return cached_files(rng.random(len(positions)), c)
    # An empty place, -1, is a file that nobody wants.
    return scenario.placement.function(positions, q, c, rng).reshape(len(positions), scenario.network.cache_size)


def _slots(rng, sender_xy, scenario):
    if scenario.scheduler.name == "spaced":
        return spaced_slots(rng, sender_xy, scenario.network.n_slots)
    assert scenario.scheduler.name == "random"
    return rng.integers(scenario.network.n_slots, size=len(sender_xy))


def _some(rng, count, probability):
    return np.arange(count) if probability == 1 else np.flatnonzero(rng.random(count) < probability)


def _gains(rng, shape, fading):
    m = fading.nakagami_m
    gains = rng.standard_exponential(shape) if m == 1 else np.ones(shape) if m == np.inf else rng.gamma(m, 1 / m, shape)
    return gains * 10 ** (rng.normal(0, fading.shadowing, shape) / 10) if fading.shadowing else gains


def _nearest_copies(helper_xy, caches, asker_xy, wanted, scenario):
    """One tree serves all files, each lifted to a height that no link can span."""
    longest = min(scenario.network.collaboration_distance, 2 * scenario.side)
    height = 3 * scenario.side
    copies = np.column_stack((np.repeat(helper_xy, caches.shape[1], axis=0), caches.ravel() * height))
    tree = cKDTree(copies, boxsize=(scenario.side, scenario.side, 0) if scenario.plane else None)
    return tree.query(np.column_stack((asker_xy, wanted * height)), distance_upper_bound=longest)


def _count_fast_links(rng, positions, receivers, lengths, carriers, senders, scenario):
    network = scenario.network
    slots = _slots(rng, positions[senders], scenario)
    if scenario.channel.name != "power_law" or scenario.power_control:
        drop = (positions, receivers, lengths, carriers, senders, slots)
        signal, interference = signals_and_interference(rng, *drop, scenario, _gains)
        return np.count_nonzero(signal > math.exp(network.log_sinr_threshold) * (interference + scenario.noise_ratio))
    link_slots = slots[carriers]
    x, y = positions.T
    interference = np.zeros(len(receivers))
    for slot in np.unique(slots):
        links, active = np.flatnonzero(link_slots == slot), np.flatnonzero(slots == slot)
        listening, talking = receivers[links, None], senders[active]
        across, up = x[listening] - x[talking], y[listening] - y[talking]
        if scenario.plane:
            across, up = (gap - scenario.side * np.round(gap / scenario.side) for gap in (across, up))
        squared = across**2 + up**2
        unheard = (listening == talking) | (carriers[links, None] == active)
        squared[unheard | (squared > scenario.side**2 / 4) if scenario.plane else unheard] = np.inf
        fading = _gains(rng, squared.shape, scenario.fading)
        interference[links] = (fading * squared ** (-network.path_loss_exponent / 2)).sum(axis=1)
        if scenario.behaviour.half_duplex:
            interference[links[(listening == talking).any(axis=1)]] = np.inf
    needed = math.exp(network.log_sinr_threshold) * lengths**network.path_loss_exponent
    needed *= interference + scenario.noise_ratio
    if scenario.plane:
        assert scenario.fading.is_rayleigh, "the far field's closed form holds for no other fading"
        needed += far_exponent(lengths, len(senders) / scenario.side**2, scenario.side / 2, network)
    return np.count_nonzero(_gains(rng, len(receivers), scenario.fading) > needed)
