"""Turns a scenario and its files into the kernel's constants and catalogue."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import betainc, expit

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.kernel.compile_cache import ensure_compiled
from d2dpipe.simulation.kernel.fused import run_drops
from d2dpipe.simulation.kernel.outcomes import N_COLUMNS
from d2dpipe.simulation.kernel.workspace import (
    FILE,
    OUTSIDE_SPAN,
    OUTSIDE_STEPS,
    WHOLE,
    Catalogue,
    Scene,
    new_workspace,
)
from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.radio.path_loss import ONE_SLOPE, Slopes
from d2dpipe.simulation.radio.power_control import power_step
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.size import (
    HOPELESS_INTERFERERS,
    check_size,
    group_size,
    least_transmitter_share,
    users_in_window,
)
from d2dpipe.simulation.statistics.control_variates import control_weights, guessed_decay

_TOLERANCE = 1e-6


def check_drops(seed: int, first: int, stop: int) -> None:
    """Raise ValueError unless the kernel's random numbers cover this seed and range of drops."""
    if not 0 <= seed < 2**63:
        raise ValueError(f"`seed` must be from 0 to 2**63 - 1, not {seed}")
    if not 0 <= first <= stop < 2**63:
        raise ValueError(f"drops {first} to {stop} are not a range")


def prepare(q: Floats, c: Floats, world: Scenario) -> tuple[Scene, Catalogue]:
    """What every drop of one simulation shares. The kernel is compiled for it, if it was not before."""
    check_size(world)
    q, c = _checked(q, c, world.network.cache_size)
    share = least_transmitter_share(q, c, world)
    users = users_in_window(q, c, world, share)
    decay = guessed_decay(world, share)
    scene, catalogue = _scene(world, users, share, decay), _catalogue(q, c, control_weights(q, c, world, users, decay))
    compile_kernel(scene, catalogue)
    return scene, catalogue


def compile_kernel(scene: Scene, catalogue: Catalogue) -> None:
    """Load the kernel from the cache or compile it, unless this process has done so."""
    if not run_drops.overloads:
        ensure_compiled(run_drops, (WHOLE, scene, catalogue, new_workspace(0), 0, 0, np.empty((0, N_COLUMNS))))


def _checked(q: Floats, c: Floats, cache_size: int) -> tuple[Floats, Floats]:
    """The kernel checks no index, so nothing but probabilities may reach it."""
    q, c = np.asarray(q, dtype=np.float64), np.asarray(c, dtype=np.float64)
    if q.ndim != 1 or q.shape != c.shape:
        raise ValueError(f"q and c need one entry a file, but have shapes {q.shape} and {c.shape}")
    if not ((q >= 0).all() and abs(q.sum() - 1) <= _TOLERANCE):
        raise ValueError("the request probabilities q must be at least 0 and sum to 1")
    held = min(cache_size, c.size)
    if not ((c >= 0).all() and (c <= 1 + _TOLERANCE).all() and abs(c.sum() - held) <= _TOLERANCE * held):
        raise ValueError(f"the caching probabilities c must lie in [0, 1] and sum to {held}")
    return q / q.sum(), np.minimum(c, 1)


def _scene(world: Scenario, users: float, least_share: float, decay: float) -> Scene:
    network = world.network
    half = network.path_loss_exponent / 2
    # Differences of 32-bit coordinates wrap around by themselves, unless the top bit is left unused.
    coordinate_bits = 32 if world.plane else 31
    step = math.sqrt(users / network.density) / 2**coordinate_bits if world.plane else world.side / 2**coordinate_bits
    log_noise = network.log_sinr_threshold + math.log(world.noise_ratio) if world.noise_ratio > 0 else -math.inf
    # No two users are this far apart.
    span = 2 * step * 2**coordinate_bits
    slopes = _within(world.channel.slopes or ONE_SLOPE, span)
    full_power_length = max(min(network.collaboration_distance, span), step)
    log_noise += _shared_loss(world, slopes, full_power_length) * math.log(10) / 10
    longest_link = min(network.collaboration_distance / step, 2.0**40)
    if longest_link > 0 and not isinstance(world.positions, Poisson):
        # Users on a grid can be exactly r_c apart, and rounding must not part them.
        longest_link = longest_link * (1 + _TOLERANCE) + 2
    log_stretch = network.log_sinr_threshold / half
    log_noise_scale = log_noise / half + 2 * math.log(step)
    return Scene(
        mean_users=float(users),
        least_transmissions=float(least_share * users),
        activity=float(world.behaviour.activity),
        willingness=float(world.behaviour.willingness),
        half_duplex=bool(world.behaviour.half_duplex),
        plane=bool(world.plane),
        coordinate_bits=coordinate_bits,
        step=step,
        longest_link_squared=longest_link**2,
        half_exponent=half,
        n_slots=float(network.n_slots),
        group_size=group_size(world),
        log_stretch=log_stretch,
        log_noise_scale=log_noise_scale,
        log_noise=half * (log_noise_scale - log_stretch),
        outside=outside_table(network) if world.plane else np.empty(0),
        hopeless_outside=max(1.0, HOPELESS_INTERFERERS / max(least_share * users, 1e-200)),
        closeness_decay=decay,
        has_extra_loss=bool(slopes.breakpoint > 0 or world.power_control > 0),
        bend=half - slopes.near_alpha / 2 if slopes.breakpoint > 0 else 0.0,
        log_breakpoint=2 * math.log2(max(slopes.breakpoint / step, 1)),
        power_exponent=world.power_control * half,
        log_full_power_length=2 * math.log2(full_power_length / step),
    )


def _within(slopes: Slopes, span: float) -> Slopes:
    """The same losses up to the distance `span`, from a breakpoint that is near enough for float32."""
    return replace(slopes, breakpoint=min(slopes.breakpoint, span))


def _shared_loss(world: Scenario, slopes: Slopes, full_power_length: float) -> float:
    """The dB that every pair loses beyond the power law and its extra loss. To the kernel they are more noise."""
    loss = slopes.shift(world.network.path_loss_exponent)
    if world.power_control > 0 and world.network.collaboration_distance > full_power_length:
        loss -= float(power_step(world, np.array(full_power_length)))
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


def outside_table(network: Network) -> Floats:
    """ln φ at evenly spaced ln x, where x = (side/2)²/(r²γ^(2/α)) for a link of length r.

    φ = τ·(π/4)·(1/x)·∫ₓ^∞ du/(1 + u^(α/2)). Poisson transmissions beyond side/2, T to a window on average, spare the
    link with probability e^(−φT). Past both ends of the table ln φ is linear in ln x.
    """
    half = network.path_loss_exponent / 2
    whole = (math.pi / half) / math.sin(math.pi / half)
    return _shape(half) + math.log(whole * math.pi / 4 / network.n_slots)


# It takes as long as ten drops, and a search for the best design asks for it again and again.
@lru_cache(maxsize=8)
def _shape(half: float) -> Floats:
    log_x = np.linspace(-OUTSIDE_SPAN, OUTSIDE_SPAN, OUTSIDE_STEPS + 1)
    # Each form loses its digits where the argument of the incomplete beta function nears 1.
    share_beyond = np.where(
        log_x > 0,
        betainc(1 - 1 / half, 1 / half, expit(-half * log_x)),
        1 - betainc(1 / half, 1 - 1 / half, expit(half * log_x)),
    )
    return np.log(share_beyond) - log_x
