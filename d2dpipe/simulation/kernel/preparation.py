"""Turns a scenario and its files into the kernel's constants and catalogue."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, expit

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.checks import check_probabilities, check_size
from d2dpipe.simulation.kernel.workspace import FILE, OUTSIDE_SPAN, OUTSIDE_STEPS, Catalogue, Constants
from d2dpipe.simulation.radio.path_loss import Slopes
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.size import (
    HOPELESS_INTERFERERS,
    group_size,
    least_transmitter_share,
    users_in_window,
)
from d2dpipe.simulation.statistics.control_variates import control_weights, guessed_decay

_ROUNDING = 1e-6


class KernelInputs(NamedTuple):
    """What every drop of one simulation shares."""

    scenario: Scenario
    constants: Constants
    catalogue: Catalogue


def prepare(q: Floats, c: Floats, scenario: Scenario) -> KernelInputs:
    """Check a scenario with its request probabilities q and its caching c, and put them into the kernel's units."""
    q, c = np.asarray(q, dtype=np.float64), np.asarray(c, dtype=np.float64)
    check_size(scenario)
    check_probabilities(q, c, scenario.network.cache_size)
    q, c = q / q.sum(), np.minimum(c, 1)

    share = least_transmitter_share(q, c, scenario)
    users = users_in_window(q, c, scenario, share)
    decay = guessed_decay(scenario, share)
    catalogue = _catalogue(q, c, control_weights(q, c, scenario, users, decay))
    return KernelInputs(scenario, _constants(scenario, users, share, decay), catalogue)


def _constants(scenario: Scenario, users: float, least_share: float, decay: float) -> Constants:
    network = scenario.network
    half = network.path_loss_exponent / 2
    # Differences of 32-bit coordinates wrap around by themselves, unless the top bit is left unused.
    coordinate_bits = 32 if scenario.plane else 31
    step = (
        math.sqrt(users / network.density) / 2**coordinate_bits
        if scenario.plane
        else scenario.side / 2**coordinate_bits
    )
    log_noise = network.log_sinr_threshold + math.log(scenario.noise_ratio) if scenario.noise_ratio > 0 else -math.inf
    # No two users are this far apart.
    span = 2 * step * 2**coordinate_bits
    slopes = _within(scenario.channel.slopes, span)
    full_power_length = max(min(network.collaboration_distance, span), step)
    log_noise += _shared_loss(scenario, slopes, full_power_length) * math.log(10) / 10
    longest_link = min(network.collaboration_distance / step, 2.0**40)
    if longest_link > 0 and not scenario.positions.in_kernel:
        # Users on a grid can be exactly r_c apart, and rounding must not part them.
        longest_link = longest_link * (1 + _ROUNDING) + 2
    log_stretch = network.log_sinr_threshold / half
    log_noise_scale = log_noise / half + 2 * math.log(step)
    return Constants(
        mean_users=float(users),
        least_transmissions=float(least_share * users),
        activity=float(scenario.behaviour.activity),
        willingness=float(scenario.behaviour.willingness),
        half_duplex=bool(scenario.behaviour.half_duplex),
        plane=bool(scenario.plane),
        coordinate_bits=coordinate_bits,
        step=step,
        longest_link_squared=longest_link**2,
        half_exponent=half,
        n_slots=float(network.n_slots),
        group_size=group_size(scenario),
        log_stretch=log_stretch,
        log_noise_scale=log_noise_scale,
        log_noise=half * (log_noise_scale - log_stretch),
        outside=_outside_table(network) if scenario.plane else np.empty(0),
        hopeless_outside=max(1.0, HOPELESS_INTERFERERS / max(least_share * users, 1e-200)),
        closeness_decay=decay,
        has_extra_loss=bool(slopes.breakpoint > 0 or scenario.power_control > 0),
        bend=half - slopes.near_alpha / 2 if slopes.breakpoint > 0 else 0.0,
        log_breakpoint=2 * math.log2(max(slopes.breakpoint / step, 1)),
        power_exponent=scenario.power_control * half,
        log_full_power_length=2 * math.log2(full_power_length / step),
    )


def _within(slopes: Slopes, span: float) -> Slopes:
    """The same losses up to the distance `span`, from a breakpoint that is near enough for float32."""
    return replace(slopes, breakpoint=min(slopes.breakpoint, span))


def _shared_loss(scenario: Scenario, slopes: Slopes, full_power_length: float) -> float:
    """The dB that every pair loses beyond the power law and its extra loss. To the kernel they are more noise."""
    network = scenario.network
    loss = slopes.shift(network.path_loss_exponent)
    if scenario.power_control > 0 and network.collaboration_distance > full_power_length:
        # Even the longest link is shorter than r_c, so nobody sends at full power.
        exponent = scenario.power_control * network.path_loss_exponent
        loss -= float(10 * exponent * np.log10(full_power_length / network.collaboration_distance))
    return loss


def _catalogue(q: Floats, c: Floats, weights: tuple[Floats, Floats, Floats]) -> Catalogue:
    files = np.empty(q.size, FILE)
    files["cached"] = c
    files["arc_start"] = np.concatenate(([0.0], np.cumsum(c[:-1]))) % 1
    files["served"], files["helped"], files["holder_worth"] = weights
    cumulated = np.cumsum(q)
    # Rounding must not carry a request past the last file that anyone wants.
    cumulated[np.flatnonzero(q)[-1] :] = np.inf
    # Several buckets a file make the guide nearly always right, as long as it fits the processor's cache.
    n_buckets = max(q.size, min(8 * q.size, 2**14))
    guide = np.searchsorted(cumulated, np.arange(n_buckets + 1) / n_buckets, side="right")
    return Catalogue(files, cumulated, guide.astype(np.int32), q)


def _outside_table(network: Network) -> Floats:
    """ln φ at evenly spaced ln x, where x = (side/2)²/(r²γ^(2/α)) for a link of length r.

    φ = τ·(π/4)·(1/x)·∫ₓ^∞ du/(1 + u^(α/2)). Poisson transmissions beyond side/2, T to a window on average, spare the
    link with probability e^(−φT). Past both ends of the table ln φ is linear in ln x.
    """
    half = network.path_loss_exponent / 2
    whole = (math.pi / half) / math.sin(math.pi / half)
    return _outside_shape(half) + math.log(whole * math.pi / 4 / network.n_slots)


# It takes as long as ten drops, and a search for the best design asks for it again and again.
@lru_cache(maxsize=8)
def _outside_shape(half: float) -> Floats:
    log_x = np.linspace(-OUTSIDE_SPAN, OUTSIDE_SPAN, OUTSIDE_STEPS + 1)
    # Each form loses its digits where the argument of the incomplete beta function nears 1.
    share_beyond = np.where(
        log_x > 0,
        betainc(1 - 1 / half, 1 / half, expit(-half * log_x)),
        1 - betainc(1 / half, 1 - 1 / half, expit(half * log_x)),
    )
    return np.log(share_beyond) - log_x
