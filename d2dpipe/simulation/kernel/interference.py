"""Each link's chance to carry the rate, with Rayleigh fading averaged in closed form.

A link of length r beats the noise with probability exp(−γNr^α). Independently, a transmission in its slot at distance
d breaks it with probability 1/(1 + (d/r)^α/γ). With a near slope or power control, r^α and d^α each carry their
pair's extra loss as a factor.
"""

import math

import numpy as np

from d2dpipe.simulation.kernel.arithmetic import at_least, distance_squared, exp2, log2, power
from d2dpipe.simulation.kernel.extra_loss import extra_loss
from d2dpipe.simulation.kernel.jit import compiled, inlined
from d2dpipe.simulation.kernel.lanes import Lanes, load, spread, store, where
from d2dpipe.simulation.kernel.outside import HORIZON_SQUARED
from d2dpipe.simulation.kernel.records import SPILL, WIDTH, Groups, Scene

BLOCK = 512
"""Sums start from 0 for this many transmissions at a time, so that float32 keeps the many tiny terms."""
# Squared distances run from 1 to 2^63. Scales within these limits keep products finite, and beyond them every
# probability is already 0 or 1 in float32.
_SMALLEST_SCALE = 2.0**-110
_LARGEST_SCALE = 2.0**60
# Cutting a chance off here keeps a long product out of the subnormal numbers.
_NEGLIGIBLE = 1e-15
_BATCH = SPILL // (2 * WIDTH)


@inlined
def _scale(logarithm: float) -> float:
    return min(max(math.exp(logarithm), _SMALLEST_SCALE), _LARGEST_SCALE)


@inlined
def hearing(scene: Scene, groups: Groups, x: Lanes, y: Lanes, own: Lanes, sender: int) -> tuple[Lanes, Lanes]:
    """The squared distances from receivers to a sender, and whether it disturbs them. `own` is what they listen to."""
    distance = distance_squared(x, y, groups.sender_x[np.uint64(sender)], groups.sender_y[np.uint64(sender)])
    horizon = HORIZON_SQUARED if scene.plane else np.inf
    # At distance 0 is the receiver, who does not hear their own transmissions.
    return distance, (own != sender) & (distance > 0.0) & (distance < horizon)


@inlined
def _margins_with_extra_loss(
    scene: Scene, groups: Groups, start: int, scale: Lanes, first: int, size: int, spill: np.ndarray
) -> None:
    """Turn each scaled squared distance in `spill` into log2 of the signal over γ times that sender's interference."""
    log_scale, own_extra = log2(scale), load(groups.link_extra, start)
    for index in range(size):
        log_scaled = log2(load(spill, 2 * WIDTH * index))
        extra = extra_loss(scene, log_scaled - log_scale, groups.sender_backoff[np.uint64(first + index)])
        store(spill, 2 * WIDTH * index, log_scaled * scene.half_exponent + (extra - own_extra))


@inlined
def _noise_burden(scene: Scene, groups: Groups, start: int, length: Lanes, noise_scale: float) -> Lanes:
    """γ times the noise over the mean signal, for the links from `start`, whose squared lengths are given."""
    if scene.has_extra_loss:
        log_scaled = log2(length) + scene.log_noise_scale / math.log(2)
        return exp2(log_scaled * scene.half_exponent + load(groups.link_extra, start))
    return power(length * noise_scale, scene.half_exponent)


@inlined
def _loss(scene: Scene, groups: Groups, start: int, scale: Lanes, first: int, stop: int, spill: np.ndarray) -> Lanes:
    """The chance that one of transmissions `first` to `stop` − 1 breaks each of the links from `start`."""
    x, y = load(groups.link_x, start), load(groups.link_y, start)
    own, clash = load(groups.link_sender, start), load(groups.clash, start)
    loss = spread(0.0)
    # The processor overlaps the rounds of three short loops far better than those of one long loop.
    for batch in range(first, stop, _BATCH):
        size = min(_BATCH, stop - batch)
        for index in range(size):
            distance, heard = hearing(scene, groups, x, y, own, batch + index)
            store(spill, 2 * WIDTH * index, distance * scale)
            store(spill, 2 * WIDTH * index + WIDTH, where(heard, clash, 0.0))
        if scene.has_extra_loss:
            _margins_with_extra_loss(scene, groups, start, scale, batch, size, spill)
        else:
            for place in range(0, 2 * WIDTH * size, 2 * WIDTH):
                store(spill, place, log2(load(spill, place)) * scene.half_exponent)
        for place in range(0, 2 * WIDTH * size, 2 * WIDTH):
            breaks = load(spill, place + WIDTH) / (exp2(load(spill, place)) + 1.0)
            loss = loss + breaks * (1.0 - loss)
    return loss


@compiled
def weigh_links(scene: Scene, n_groups: int, groups: Groups, spill: np.ndarray) -> float:
    """Multiply each link's `success` by its chance against noise and its group, and return the sum."""
    shrink, noise_scale = _scale(-scene.log_stretch), _scale(scene.log_noise_scale)
    total = 0.0
    for group in range(n_groups):
        senders_stop, links_stop = groups.sender_starts[group + 1], groups.link_starts[group + 1]
        for start in range(groups.link_starts[group], links_stop, WIDTH):
            length = at_least(load(groups.length_squared, start), 1.0)
            scale = at_least(shrink / length, _SMALLEST_SCALE)
            against_noise = exp2(_noise_burden(scene, groups, start, length, noise_scale) * (-1 / math.log(2)))
            success = load(groups.success, start) * against_noise
            for first in range(groups.sender_starts[group], senders_stop, BLOCK):
                loss = _loss(scene, groups, start, scale, first, min(first + BLOCK, senders_stop), spill)
                success = success - success * loss
                success = where(success * success > _NEGLIGIBLE**2, success, 0.0)
            # The last lanes may belong to the next group.
            store(spill, 0, success)
            for lane in range(min(WIDTH, links_stop - start)):
                groups.success[np.uint64(start + lane)] = spill[lane]
                total += spill[lane]
    return total
