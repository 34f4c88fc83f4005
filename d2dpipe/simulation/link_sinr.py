"""Each link's SINR in a drop that draws everything. Powers are logarithms, so that none is too small or too large."""

import math

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drawn_interference import drawn_interference, new_draws
from d2dpipe.simulation.general_path import GeneralPath
from d2dpipe.simulation.kernel.workspace import N_LINKS
from d2dpipe.simulation.radio.infinite_plane import log_from_outside

_DECIBELS_PER_NEPER = 10 / math.log(10)


def link_sinr(path: GeneralPath, drop: int, rng: np.random.Generator) -> Floats:
    """In dB, for the links of the drop that `path` has just scheduled. NaN if one is not sent or not listened to."""
    if path.world.channel.slopes is None:
        return path.sinr_pair_by_pair(drop, rng)
    lumped = path.has_large_slots()
    listens = path.start_links(drop, lumped=lumped)
    sinr = np.full(path.work.counts[N_LINKS], np.nan)
    of_sent_links = _DECIBELS_PER_NEPER * _log_sinr_of_sent_links(path, rng, lumped=lumped)
    sinr[path.sent_links()] = np.where(listens, of_sent_links, np.nan)
    return sinr


def _log_sinr_of_sent_links(path: GeneralPath, rng: np.random.Generator, *, lumped: bool) -> Floats:
    scene, groups, fading = path.scene, path.work.groups, path.world.fading
    count = len(path.sent_links())
    log_loss = scene.half_exponent * np.log(groups.length_squared[:count], dtype=np.float64)
    log_loss += math.log(2) * groups.link_extra[:count]
    log_signal = fading.log_gains(rng, count) - log_loss

    draws = new_draws(fading, rng)
    log_interference, heard = drawn_interference(scene, path.work, draws, lumped=lumped)
    if scene.plane:
        log_outside = log_from_outside(scene, fading, path.other_transmissions(), heard, rng, independent=True)
        log_interference = np.logaddexp(log_interference, log_outside)
    return log_signal - np.logaddexp(log_interference, scene.log_noise)
