"""How large a drop is: its square or window, its users, and the groups that its links are weighed in.

The plane's window must hold enough transmissions to tell their density, so it can depend on the caching. Under Rayleigh
fading, what comes from outside is unbiased while the area that a link needs free of transmissions is smaller than the
window. Beyond that, a link wrongly succeeds if no other transmission is in the window. It takes both a rate that is
nearly out of reach and a caching that leaves a handful of transmissions a drop. Under other fading,
`transmissions_needed` says how many the window must hold.
"""

import math
from dataclasses import replace

import numpy as np

from d2dpipe.model.analysis import link_success, self_probability, served_probability
from d2dpipe.model.network import Floats
from d2dpipe.simulation.parts import MAX_USERS
from d2dpipe.simulation.placements.independent import Independent
from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.radio.infinite_plane import transmissions_needed
from d2dpipe.simulation.radio.path_loss import ONE_SLOPE
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.schedulers.random import RandomSlots

GROUP_SIZE = 64
"""Transmissions that a link is weighed against, where a slot holds fewer. More lower the variance and take longer."""
EXACT_USERS = 5000
"""With up to this many users on average, every drop weighs each link against every sender of its slot."""
LARGE_SLOT = 128
"""From this many senders on, a slot of a large drop is quicker to sum with its far senders in lumps.

It must be at least `GROUP_SIZE`, so that the groups of such a drop are its slots.
"""

# Poisson users who are `EXACT_USERS` on average stay below this number by 14 standard deviations.
_LEAST_USERS_OF_A_LARGE_DROP = 6000

# A helper transmits or not according to the users within 2·r_c of it, and that disc must not meet itself on the torus.
_WINDOW_IN_COLLABORATION_DISTANCES = 4
# What comes from outside is exact for Poisson transmitters. The error for the real ones falls as 1/(willing users).
_LEAST_HELPERS_IN_WINDOW = 2000
# This keeps the window affordable. With still fewer helpers, there are also fewer links that could be misjudged.
_LEAST_WILLINGNESS = 0.01
_LINKS_A_TRANSMISSION = 1.5


def window_side(world: Scenario) -> float:
    """The side of the simulated square in m, enlarged in the plane until the result does not depend on it."""
    if not world.plane:
        return world.side
    network, willingness = world.network, world.behaviour.willingness
    helpers_per_area = network.density * (max(willingness, _LEAST_WILLINGNESS) if willingness else 1)
    return max(
        world.side,
        _WINDOW_IN_COLLABORATION_DISTANCES * network.collaboration_distance,
        math.sqrt(_LEAST_HELPERS_IN_WINDOW / helpers_per_area),
        # The outside is summed on the far slope, so it must begin beyond the breakpoint.
        2 * _breakpoint(world),
    )


def _breakpoint(world: Scenario) -> float:
    return (world.channel.slopes or ONE_SLOPE).breakpoint


def mean_users(world: Scenario) -> float:
    """Users in an average drop."""
    side = window_side(world)
    return world.network.density * side * side


def likely_users(world: Scenario) -> float:
    """`mean_users`, or a guess at the larger window that the plane needs under drawn fading for a usual caching."""
    transmitting = min(world.behaviour.activity, world.behaviour.willingness) / _LINKS_A_TRANSMISSION
    if not world.plane or world.fading.is_rayleigh or transmitting == 0:
        return mean_users(world)
    needed = transmissions_needed(world.network.path_loss_exponent, 1.0) / transmitting
    return max(mean_users(world), min(needed, MAX_USERS))


def most_users(world: Scenario) -> float:
    """More users than a drop is likely ever to hold, as far as clusters make their number vary."""
    users, cluster = mean_users(world), world.positions.cluster_mates(window_side(world))
    return users + 6 * (math.sqrt(users * cluster) + cluster)


def group_size(world: Scenario) -> int:
    """The least number of transmissions that a link is weighed against."""
    # Other positions vary so much by themselves that larger groups would not repay their time.
    return GROUP_SIZE if isinstance(world.positions, Poisson) else GROUP_SIZE // 2


def is_large_drop(world: Scenario, mean: float, n_users: int) -> bool:
    """Whether a drop of `n_users` may lump its far senders. `mean` is only a guess for positions of unknown density."""
    if world.positions.keeps_density and round(mean) <= EXACT_USERS:
        return False
    return n_users > _LEAST_USERS_OF_A_LARGE_DROP


def check_size(world: Scenario) -> None:
    """Raise ValueError for a world that cannot be simulated: too large a drop, or parts that do not fit it.

    No number of files or size of cache makes a drop too large.
    """
    if world.plane:
        _check_plane(world)
    density, distance = world.network.density, world.network.collaboration_distance
    if world.power_control > 0 and math.isinf(distance):
        raise ValueError(
            f"`power_control` {world.power_control:g} needs a finite `rc`, since a link of that length gets the full "
            f"`power`: set `rc`, or set `power_control` to 0"
        )
    if not world.side > 0:
        raise ValueError(f"`side` must be above 0 m, not {world.side:g} m")
    widest = math.sqrt(MAX_USERS / density)
    if world.side > widest:
        raise ValueError(
            f"`density` {density:g} per m² and `side` {world.side:g} m give {density * world.side * world.side:,.0f} "
            f"users a drop, and at most 2 million can be simulated: lower `density`, or set `side` to at most "
            f"{_round_down(widest):g} m"
        )
    if world.plane and 2 * _breakpoint(world) > widest:
        raise ValueError(
            f"`world: plane` needs a window twice as wide as `breakpoint`, which for `breakpoint` "
            f"{_breakpoint(world):g} m and `density` {density:g} per m² holds more than 2 million users a drop: set "
            f"`breakpoint` to at most {_round_down(widest / 2):g} m, or use `world: cell`"
        )
    if window_side(world) > widest:
        raise ValueError(
            f"`world: plane` needs a window {_WINDOW_IN_COLLABORATION_DISTANCES} times as wide as `rc`, which for "
            f"`rc` {distance:g} m and `density` {density:g} per m² holds more than 2 million users a drop: set `rc` "
            f"to at most {_round_down(widest / _WINDOW_IN_COLLABORATION_DISTANCES):g} m, or use `world: cell`, "
            f"which takes any `rc`"
        )
    if most_users(world) > max(MAX_USERS, mean_users(world)):
        raise ValueError(
            f"`positions: {world.positions.name}` can put {most_users(world):,.0f} users into a drop, and at most "
            f"2 million can be simulated: lower `cluster_size`, `density` or `side`"
        )


def _check_plane(world: Scenario) -> None:
    """What lies beyond the window is taken to be Poisson transmissions in random slots, all at full power."""
    needs = (
        ("positions", world.positions, Poisson),
        ("scheduler", world.scheduler, RandomSlots),
        ("placement", world.placement, Independent),
    )
    for key, part, supported in needs:
        if not isinstance(part, supported):
            raise ValueError(
                f"`world: plane` cannot be simulated with `{key}: {part.name}`, as the interference from beyond the "
                f"window is known only for `{key}: {supported.name}`: use `world: cell`"
            )
    if world.channel.slopes is None:
        raise ValueError(
            f"`world: plane` cannot be simulated with `channel: {world.channel.name}`, as the interference from beyond "
            f"the window is known only for the built-in channels: use `world: cell`"
        )
    if world.power_control > 0:
        raise ValueError(
            f"`world: plane` cannot be simulated with `power_control` {world.power_control:g}, as the interference "
            f"from beyond the window is known only if all send with the same power: use `world: cell`"
        )


def _round_down(value: float) -> float:
    """To three digits, so that a limit quoted in a message is itself allowed."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit) * unit


# The window for a given caching

HOPELESS_INTERFERERS = 16.0
"""A link fails for certain, to within e^−16, if its area holds this many transmissions on average."""

_TOLERATED_BIAS = 1e-6
# E[area²]/E[area]² is 1.280 for a Poisson-Voronoi cell, and less once it is clipped at r_c.
_AREA_SECOND_MOMENT = 1.3


def least_transmitter_share(q: Floats, c: Floats, world: Scenario) -> float:
    """A lower bound on transmissions per user, from P(K > 0) ≥ E[K]²/E[K²] for a helper's K receivers."""
    offered = c * world.behaviour.willingness
    links = world.behaviour.activity * q * (1 - c) * link_success(offered, 0.0, world.network.users_in_reach)
    either = offered + _AREA_SECOND_MOMENT * links
    return float(np.divide(offered * links, either, out=np.zeros_like(c), where=either > 0).sum())


def users_in_window(q: Floats, c: Floats, world: Scenario, least_share: float) -> float:
    """The mean number of users to simulate. `least_share` is `least_transmitter_share`."""
    users = mean_users(world)
    if not world.plane or least_share == 0:
        return users
    own = self_probability(q, c)
    in_reach = link_success(c * world.behaviour.willingness, 0.0, world.network.users_in_reach)
    linked = served_probability(q, c, in_reach) - own
    if world.fading.is_rayleigh:
        needed = _for_rayleigh_fading(world, own, linked, least_share)
    else:
        needed = transmissions_needed(world.network.path_loss_exponent, linked) / least_share
    if needed > max(users, MAX_USERS):
        raise ValueError(
            "with this caching so few users transmit, and they interfere from so far, that `world: plane` needs more "
            "than 2 million users a drop: lower `R0`, `slots` or `rc`, raise `activity`, or use `world: cell`"
        )
    return max(users, needed)


def _for_rayleigh_fading(world: Scenario, own: float, linked: float, least_share: float) -> float:
    network = world.network
    alpha, slopes = network.path_loss_exponent, world.channel.slopes or ONE_SLOPE
    # Against the outside, a link counts with the length at which the far slope would lose as much.
    longest = slopes.equivalent_distance(network.collaboration_distance, alpha)
    longest_link_needs = network.interference_factor * replace(network, collaboration_distance=longest).users_in_reach
    if longest_link_needs <= mean_users(world):
        return 0.0
    not_hopeless = own * HOPELESS_INTERFERERS / (least_share * network.interference_factor)
    # Under a near slope that is the steeper one, a link has more hope than its length says.
    at_risk = linked if slopes.near_alpha > alpha else min(linked, not_hopeless)
    if at_risk <= _TOLERATED_BIAS:
        return 0.0
    return min(longest_link_needs, math.log(at_risk / _TOLERATED_BIAS) / least_share)
