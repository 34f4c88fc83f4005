"""Each link's SINR in a drop that draws everything. Powers are logarithms, so that none is too small or too large."""

import math

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.compile_cache import ensure_compiled
from d2dpipe.simulation.drawn_far_field import log_far_field
from d2dpipe.simulation.drawn_interference import drawn_interference
from d2dpipe.simulation.general_path import GeneralPath
from d2dpipe.simulation.kernel.every_pair import sort_by_slot
from d2dpipe.simulation.kernel.records import N_LINKS

_DECIBELS_PER_NEPER = 10 / math.log(10)


def link_sinr(path: GeneralPath, drop: int, rng: np.random.Generator) -> Floats:
    """In dB, for the links of the drop that `path` has just scheduled. NaN if one is not sent or not listened to."""
    if path.world.channel.slopes is None:
        return path.sinr_pair_by_pair(drop, rng)
    if not sort_by_slot.overloads:
        ensure_compiled(sort_by_slot, (path.scene, path.work))
    sort_by_slot(path.scene, path.work)
    sinr = np.full(path.work.counts[N_LINKS], np.nan)
    sinr[path.sent_links()] = _DECIBELS_PER_NEPER * _log_sinr_of_sent_links(path, rng)
    if path.world.behaviour.half_duplex:
        sinr[_receiver_is_sending(path)] = np.nan
    return sinr


def _log_sinr_of_sent_links(path: GeneralPath, rng: np.random.Generator) -> Floats:
    scene, groups, fading = path.scene, path.work.groups, path.world.fading
    count = len(path.sent_links())
    log_loss = scene.half_exponent * np.log(groups.length_squared[:count], dtype=np.float64)
    log_loss += math.log(2) * groups.link_extra[:count]
    log_signal = fading.log_gains(rng, count) - log_loss

    log_interference, heard = drawn_interference(scene, path.work, fading, rng)
    if scene.plane:
        log_outside = log_far_field(scene, fading, path.other_transmissions(), heard, rng, independent=True)
        log_interference = np.logaddexp(log_interference, log_outside)
    log_noise = scene.half_exponent * (scene.log_noise_scale - scene.log_stretch)
    return log_signal - np.logaddexp(log_interference, log_noise)


def _receiver_is_sending(path: GeneralPath) -> np.ndarray:
    """For each link, whether its receiver has a transmission in the link's slot."""
    sender, receiver, transmission = path.links()
    # A user and a slot make one whole number.
    slot_parts = path.slot * len(path.user_xy)
    return np.isin(slot_parts[transmission] + receiver, slot_parts + sender)
