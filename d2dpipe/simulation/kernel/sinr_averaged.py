"""Each link's chance that its SINR is above the threshold γ, with Rayleigh fading averaged in closed form.

A link of length r beats the noise with probability exp(−γNr^α). Independently, a transmission in its slot at distance
d breaks it with probability a = 1/(1 + (d/r)^α/γ). With a near slope or power control, r^α and d^α each carry their
pair's extra loss as a factor.

The interference from beyond the plane's window spares a link with probability e^(−φT̄), where T̄ is the mean number of
transmissions in a window. Putting the drop's own number in its place would be biased, the more so as that number also
sets the interference from nearby. Instead each other transmission in the window takes φ off its factor 1 − a. For
Poisson transmissions the mean of Π(1 − a − φ) is exactly that of Π(1 − a) times e^(−φT̄). It is computed as
(1 − φ)^T·Π(1 − a/(1 − φ)).
"""

import math

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, inlined
from d2dpipe.simulation.kernel.path_loss import extra_loss
from d2dpipe.simulation.kernel.simd import (
    Lanes,
    at_least,
    distance_squared,
    exp2,
    load,
    log2,
    power,
    spread,
    store,
    where,
)
from d2dpipe.simulation.kernel.workspace import OUTSIDE_SPAN, OUTSIDE_STEPS, SPILL, WIDTH, Constants, Groups, Workspace

BLOCK = 512
"""Sums start from 0 for this many transmissions at a time, so that float32 keeps the many tiny terms."""
HORIZON_SQUARED = 2.0**62
"""(side/2)², the distance up to which interferers are counted one by one."""
# Squared distances run from 1 to 2^63. Scales within these limits keep products finite, and beyond them every
# probability is already 0 or 1 in float32.
_SMALLEST_SCALE = 2.0**-110
_LARGEST_SCALE = 2.0**60
# Cutting a chance off here keeps a long product out of the subnormal numbers.
_NEGLIGIBLE = 1e-15
_LEAST_SPARED = 1e-12
_BATCH = SPILL // (2 * WIDTH)


@inlined
def _scale(logarithm: float) -> float:
    return min(max(math.exp(logarithm), _SMALLEST_SCALE), _LARGEST_SCALE)


@inlined
def hearing(constants: Constants, groups: Groups, x: Lanes, y: Lanes, own: Lanes, sender: int) -> tuple[Lanes, Lanes]:
    """The squared distances from receivers to a sender, and whether it disturbs them. `own` is what they listen to."""
    distance = distance_squared(x, y, groups.sender_x[np.uint64(sender)], groups.sender_y[np.uint64(sender)])
    horizon = HORIZON_SQUARED if constants.plane else np.inf
    # At distance 0 is the receiver, who does not hear their own transmissions.
    return distance, (own != sender) & (distance > 0.0) & (distance < horizon)


@inlined
def _margins_with_extra_loss(
    constants: Constants, groups: Groups, start: int, scale: Lanes, first: int, size: int, spill: np.ndarray
) -> None:
    """Turn each scaled squared distance in `spill` into log2 of the signal over γ times that sender's interference."""
    log_scale, own_extra = log2(scale), load(groups.link_extra, start)
    for index in range(size):
        log_scaled = log2(load(spill, 2 * WIDTH * index))
        extra = extra_loss(constants, log_scaled - log_scale, groups.sender_backoff[np.uint64(first + index)])
        store(spill, 2 * WIDTH * index, log_scaled * constants.half_exponent + (extra - own_extra))


@inlined
def _noise_burden(constants: Constants, groups: Groups, start: int, length: Lanes, noise_scale: float) -> Lanes:
    """γ times the noise over the mean signal, for the links from `start`, whose squared lengths are given."""
    if constants.has_extra_loss:
        log_scaled = log2(length) + constants.log_noise_scale / math.log(2)
        return exp2(log_scaled * constants.half_exponent + load(groups.link_extra, start))
    return power(length * noise_scale, constants.half_exponent)


@inlined
def _loss(
    constants: Constants, groups: Groups, start: int, scale: Lanes, first: int, stop: int, spill: np.ndarray
) -> Lanes:
    """The chance that one of transmissions `first` to `stop` − 1 breaks each of the links from `start`."""
    x, y = load(groups.link_x, start), load(groups.link_y, start)
    own, clash = load(groups.link_sender, start), load(groups.clash, start)
    loss = spread(0.0)
    # The processor overlaps the rounds of three short loops far better than those of one long loop.
    for batch in range(first, stop, _BATCH):
        size = min(_BATCH, stop - batch)
        for index in range(size):
            distance, heard = hearing(constants, groups, x, y, own, batch + index)
            store(spill, 2 * WIDTH * index, distance * scale)
            store(spill, 2 * WIDTH * index + WIDTH, where(heard, clash, 0.0))
        if constants.has_extra_loss:
            _margins_with_extra_loss(constants, groups, start, scale, batch, size, spill)
        else:
            for place in range(0, 2 * WIDTH * size, 2 * WIDTH):
                store(spill, place, log2(load(spill, place)) * constants.half_exponent)
        for place in range(0, 2 * WIDTH * size, 2 * WIDTH):
            breaks = load(spill, place + WIDTH) / (exp2(load(spill, place)) + 1.0)
            loss = loss + breaks * (1.0 - loss)
    return loss


@compiled
def weigh_links(constants: Constants, n_groups: int, groups: Groups, spill: np.ndarray) -> float:
    """Multiply each link's `success` by its chance against noise and its group, and return the sum."""
    shrink, noise_scale = _scale(-constants.log_stretch), _scale(constants.log_noise_scale)
    total = 0.0
    for group in range(n_groups):
        senders_stop, links_stop = groups.sender_starts[group + 1], groups.link_starts[group + 1]
        for start in range(groups.link_starts[group], links_stop, WIDTH):
            length = at_least(load(groups.length_squared, start), 1.0)
            scale = at_least(shrink / length, _SMALLEST_SCALE)
            against_noise = exp2(_noise_burden(constants, groups, start, length, noise_scale) * (-1 / math.log(2)))
            success = load(groups.success, start) * against_noise
            for first in range(groups.sender_starts[group], senders_stop, BLOCK):
                loss = _loss(constants, groups, start, scale, first, min(first + BLOCK, senders_stop), spill)
                success = success - success * loss
                success = where(success * success > _NEGLIGIBLE**2, success, 0.0)
            # The last lanes may belong to the next group.
            store(spill, 0, success)
            for lane in range(min(WIDTH, links_stop - start)):
                groups.success[np.uint64(start + lane)] = spill[lane]
                total += spill[lane]
    return total


# The interference from beyond the plane's window


@inlined
def _phi(constants: Constants, length_squared: float, link_extra: float) -> float:
    """φ. The horizon lies beyond any breakpoint, so only the link's own signal has an extra loss."""
    log_x = math.log(HORIZON_SQUARED / length_squared) - constants.log_stretch
    log_x -= link_extra * (math.log(2) / constants.half_exponent)
    position = (log_x + OUTSIDE_SPAN) * (OUTSIDE_STEPS / (2 * OUTSIDE_SPAN))
    index = int(min(max(position, 0.0), OUTSIDE_STEPS - 1.0))
    low, high = constants.outside[index], constants.outside[index + 1]
    return math.exp(low + (position - index) * (high - low))


@compiled
def weigh_outside(constants: Constants, n_links: int, n_transmissions: int, work: Workspace) -> None:
    """Multiply each link's `success` by its chance against the outside, and correct its `clash`."""
    groups, links, sent = work.groups, work.links, work.users.sent
    for place in range(n_links):
        link = np.uint64(groups.link[place])
        helper = np.uint64(links.helper[np.uint64(links.transmission[link])])
        receiver = np.uint64(work.requests.user[np.uint64(links.request[link])])
        # The link's own two ends are there because the link is, and say nothing of the density.
        others = n_transmissions - sent[helper] - sent[receiver]
        phi = _phi(constants, groups.length_squared[place], groups.link_extra[place])
        if phi >= 1:
            groups.success[place] *= others == 0 and phi < constants.hopeless_outside
            continue
        spared = math.exp(others * math.log(1 - phi))
        groups.success[place] *= spared if spared > _LEAST_SPARED else 0.0
        if others > 0 and spared > _LEAST_SPARED:
            groups.clash[place] /= 1 - phi
