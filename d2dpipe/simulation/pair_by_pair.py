"""Weighs the links of a drop under a channel that the kernel does not know, by asking it for the loss of every pair.

The slots are always drawn. Averaging over them would show the channel pairs that are not in one slot, and a channel may
look at the other pairs that it is given. Rayleigh fading is independent of the channel, so it can still be averaged:
a link with the mean signal S succeeds against the noise N and the mean interferences I_j with the probability

    exp(−γN/S)·Π 1/(1 + γI_j/S).
"""

import math
from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.radio.pairs import Piece, Traffic, pieces
from d2dpipe.simulation.scenario import Scenario

_NEPERS_PER_DECIBEL = math.log(10) / 10
# A sum of powers this far above a signal is still finite.
_LARGEST_LOG = 600.0


@dataclass(frozen=True)
class _Rivals:
    """What the links of one piece contend with, each as ln of its power over the link's signal."""

    noise: Floats
    """Of shape (links,). It is infinite for a link whose signal is blocked."""
    interference: Floats
    """Of shape (pairs,). It is −inf for a wanted pair."""


def expected_successes(world: Scenario, traffic: Traffic, channel_rng: np.random.Generator) -> float:
    """How many links carry the rate, on average over Rayleigh fading."""
    log_threshold = world.network.log_sinr_threshold
    successes = 0.0
    for piece in pieces(traffic):
        rivals = _rivals(world, piece, _log_received(world, traffic, piece, channel_rng))
        exponent = _exp(rivals.noise + log_threshold)
        exponent += np.bincount(piece.link, np.log1p(_exp(rivals.interference + log_threshold)))
        successes += float(np.exp(-exponent)[_listening(world, piece)].sum())
    return successes


def drawn_sinr(
    world: Scenario, traffic: Traffic, channel_rng: np.random.Generator, fading_rng: np.random.Generator
) -> Floats:
    """Each link's SINR in dB, with an independent gain for each pair. It is NaN if not sent or not listened to."""
    sinr = np.full(len(traffic.receiver), np.nan)
    for piece in pieces(traffic):
        log_received = _log_received(world, traffic, piece, channel_rng)
        log_received += world.fading.log_gains(fading_rng, len(log_received))
        rivals = _rivals(world, piece, log_received)
        inverse = _exp(rivals.noise) + np.bincount(piece.link, _exp(rivals.interference))
        inverse[np.isposinf(rivals.noise)] = np.inf
        listening = _listening(world, piece)
        with np.errstate(divide="ignore"):
            sinr[piece.links[listening]] = -10 * np.log10(inverse[listening])
    return sinr


def _log_received(world: Scenario, traffic: Traffic, piece: Piece, rng: np.random.Generator) -> Floats:
    """ln of each pair's power before fading, in the unit of `world.noise_ratio`."""
    loss = world.channel.loss(piece.pairs, rng, world.network, world.path_loss)
    received = traffic.power[piece.transmission] - loss
    return (received - (world.power - world.path_loss)) * _NEPERS_PER_DECIBEL


def _rivals(world: Scenario, piece: Piece, log_received: Floats) -> _Rivals:
    signal = log_received[piece.wanted]
    blocked = np.isneginf(signal)
    signal[blocked] = 0.0
    log_noise = math.log(world.noise_ratio) if world.noise_ratio > 0 else -math.inf
    noise = np.where(blocked, np.inf, log_noise - signal)
    interference = np.where(piece.wanted, -np.inf, log_received - signal[piece.link])
    return _Rivals(noise, interference)


def _listening(world: Scenario, piece: Piece) -> np.ndarray:
    if world.behaviour.half_duplex:
        return ~piece.receiver_sends
    return np.ones(len(piece.links), bool)


def _exp(logarithms: Floats) -> Floats:
    return np.exp(np.minimum(logarithms, _LARGEST_LOG))
