"""A link's SINR: its signal, over the noise and the interference from the other transmissions of its slot.

    SINR = S·G/(N + Σ I_j·G_j),    rate = τW·log2(1 + SINR)

S and I_j are the mean received powers, and each G is a gain of `fading.py`. A link succeeds if its rate is above R0,
that is, if its SINR is above a threshold γ. A drop in full has each link's SINR. The tally behind `p_offload_sim` only
counts the successes, and under Rayleigh fading it counts each link with its probability

    exp(−γN/S)·Π 1/(1 + γI_j/S).

For the built-in channels the kernel takes the sums, in `kernel/sinr_averaged.py` and `kernel/sinr_drawn.py`. Any
other channel is asked for the loss of every pair. Powers are logarithms, so that none is too small or too large.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.drop import DropState, RandomStream
from d2dpipe.simulation.interfaces import Shortcut
from d2dpipe.simulation.radio.half_duplex import is_listening
from d2dpipe.simulation.radio.infinite_plane import log_from_outside
from d2dpipe.simulation.radio.pairs import PairsOfLinks, pairs_in_slots
from d2dpipe.simulation.scenario import Scenario

_NEPERS_PER_DECIBEL = math.log(10) / 10
_DECIBELS_PER_NEPER = 10 / math.log(10)
_BITS_PER_DECIBEL = math.log2(10) / 10
# A sum of powers this far above a signal is still finite.
_LARGEST_LOG = 600.0


def link_sinr(drop: DropState) -> Floats:
    """Each link's SINR in dB, with an independent gain for each pair. It is NaN if not sent or not listened to."""
    if len(drop.receiver) == 0:
        return np.empty(0)
    rng = drop.rng(RandomStream.GAINS)
    if drop.scenario.channel.in_kernel:
        return _sinr_in_kernel(drop, rng)
    return _sinr_pair_by_pair(drop, rng)


def link_rate(network: Network, sinr: Floats) -> Floats:
    """Each link's rate in bit/s, from its SINR in dB. It is 0 where that is NaN."""
    rate = np.zeros(len(sinr))
    carried = ~np.isnan(sinr)
    rate[carried] = network.bandwidth / network.n_slots * np.logaddexp2(0, sinr[carried] * _BITS_PER_DECIBEL)
    return rate


def count_successes(drop: DropState) -> float:
    """How many links carry the rate R0, on average over whatever the drop's shortcuts leave undrawn."""
    if len(drop.receiver) == 0:
        return 0.0
    if not drop.scenario.channel.in_kernel:
        return _successes_pair_by_pair(drop)
    if drop.slot is None:
        return drop.kernel.average_over_slots_and_fading()
    drop.kernel.take_slots(drop.slot, are_random=drop.takes(Shortcut.AVERAGED_SLOTS))
    if drop.takes(Shortcut.AVERAGED_FADING):
        return drop.kernel.average_over_fading()
    return _successes_under_drawn_fading(drop)


# The built-in channels


def _sinr_in_kernel(drop: DropState, rng: np.random.Generator) -> Floats:
    kernel = drop.kernel
    kernel.take_slots(drop.drawn_slot)
    kernel.sort_links()
    sent = kernel.sent_links()

    log_signal = drop.scenario.fading.log_gains(rng, len(sent)) - kernel.log_losses()
    log_interference, heard = kernel.log_interference(rng)
    if drop.scenario.plane:
        log_outside = log_from_outside(drop, sent, heard, rng, independent=True)
        log_interference = np.logaddexp(log_interference, log_outside)
    log_sinr = log_signal - np.logaddexp(log_interference, kernel.constants.log_noise)

    sinr = np.full(len(drop.receiver), np.nan)
    sinr[sent] = _DECIBELS_PER_NEPER * log_sinr
    sinr[~is_listening(drop)] = np.nan
    return sinr


def _successes_under_drawn_fading(drop: DropState) -> float:
    kernel, rng = drop.kernel, drop.simulator_rng
    links = kernel.judge_links(rng, far_rng=drop.rng(RandomStream.FAR_GAINS) if kernel.uses_far_field else None)
    success = links.success
    if drop.scenario.plane:
        log_outside = log_from_outside(drop, kernel.sent_links(), links.heard, rng)
        log_loss_times_threshold = kernel.log_losses(kernel.constants.log_stretch)
        # From a burden of 1 on the link fails, so nothing is lost by keeping this one below e.
        burden_from_outside = np.exp(np.minimum(log_outside + log_loss_times_threshold - links.log_gain, 1))
        success = success * (links.burden + burden_from_outside < 1)
    return float(success.sum(dtype=float))


# Any other channel


class _OverSignal(NamedTuple):
    """What some links contend with, each as ln of its power over the link's signal."""

    noise: Floats
    """Of shape (links,). It is infinite for a link whose signal is blocked."""
    interference: Floats
    """Of shape (pairs,). It is −inf for a wanted pair."""


def _successes_pair_by_pair(drop: DropState) -> float:
    log_threshold = drop.scenario.network.log_sinr_threshold
    if not drop.takes(Shortcut.AVERAGED_FADING):
        sinr = _sinr_pair_by_pair(drop, drop.simulator_rng)
        return float(np.count_nonzero(sinr > _DECIBELS_PER_NEPER * log_threshold))

    listening = is_listening(drop)
    successes = 0.0
    for paired, log_received in _received_powers(drop):
        over_signal = _over_signal(drop.scenario, paired, log_received)
        exponent = _exp(over_signal.noise + log_threshold)
        exponent += np.bincount(paired.link, np.log1p(_exp(over_signal.interference + log_threshold)))
        successes += float(np.exp(-exponent)[listening[paired.links]].sum())
    return successes


def _sinr_pair_by_pair(drop: DropState, fading_rng: np.random.Generator) -> Floats:
    sinr = np.full(len(drop.receiver), np.nan)
    for paired, log_received in _received_powers(drop):
        log_received += drop.scenario.fading.log_gains(fading_rng, len(log_received))
        over_signal = _over_signal(drop.scenario, paired, log_received)
        inverse = _exp(over_signal.noise) + np.bincount(paired.link, _exp(over_signal.interference))
        inverse[np.isposinf(over_signal.noise)] = np.inf
        with np.errstate(divide="ignore"):
            sinr[paired.links] = -10 * np.log10(inverse)
    sinr[~is_listening(drop)] = np.nan
    return sinr


def _received_powers(drop: DropState) -> Iterator[tuple[PairsOfLinks, Floats]]:
    """Some links at a time, with ln of each pair's power before fading, in the unit of `scenario.noise_ratio`."""
    scenario, rng = drop.scenario, drop.rng(RandomStream.CHANNEL)
    for paired in pairs_in_slots(drop):
        loss = scenario.channel.loss(paired.pairs, rng, scenario.network, scenario.path_loss)
        received = drop.power[paired.transmission] - loss
        yield paired, (received - (scenario.power - scenario.path_loss)) * _NEPERS_PER_DECIBEL


def _over_signal(scenario: Scenario, paired: PairsOfLinks, log_received: Floats) -> _OverSignal:
    signal = log_received[paired.wanted]
    blocked = np.isneginf(signal)
    signal[blocked] = 0.0
    log_noise = math.log(scenario.noise_ratio) if scenario.noise_ratio > 0 else -math.inf
    noise = np.where(blocked, np.inf, log_noise - signal)
    interference = np.where(paired.wanted, -np.inf, log_received - signal[paired.link])
    return _OverSignal(noise, interference)


def _exp(logarithms: Floats) -> Floats:
    return np.exp(np.minimum(logarithms, _LARGEST_LOG))
