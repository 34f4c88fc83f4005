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

from d2dpipe.model.network import Floats
from d2dpipe.model.offloading import link_success, self_probability, served_probability
from d2dpipe.simulation.interfaces import MAX_USERS, Shortcut
from d2dpipe.simulation.scenario import Scenario

GROUP_SIZE = 64
"""Transmissions that a link is weighed against, where a slot holds fewer. More lower the variance and take longer."""
EXACT_USERS = 5000
"""With up to this many users on average, every drop weighs each link against every sender of its slot."""
LARGE_SLOT = 128
"""From this many senders on, a slot of a large drop is quicker to sum with the far field.

It must be at least `GROUP_SIZE`, so that the groups of such a drop are its slots.
"""

# Poisson users who are `EXACT_USERS` on average stay below this number by 14 standard deviations.
_LEAST_USERS_OF_A_LARGE_DROP = 6000

# A helper transmits or not according to the users within 2·r_c of it, and that disc must not meet itself on the torus.
WINDOW_IN_COLLABORATION_DISTANCES = 4
# What comes from outside is exact for Poisson transmitters. The error for the real ones falls as 1/(willing users).
_LEAST_HELPERS_IN_WINDOW = 2000
# This keeps the window affordable. With still fewer helpers, there are also fewer links that could be misjudged.
_LEAST_WILLINGNESS = 0.01
_LINKS_A_TRANSMISSION = 1.5

DRAWN_INTERFERERS = 32
"""About how many of the loudest transmissions beyond the window are drawn for a link, where fading is drawn."""
HOPELESS_INTERFERERS = 16.0
"""A link fails for certain, to within e^−16, if its area holds this many transmissions on average."""

_TOLERATED_BIAS = 1e-6
_TOLERATED_DRAWN_BIAS = 5e-5
# E[area²]/E[area]² is 1.280 for a Poisson-Voronoi cell, and less once it is clipped at r_c.
_AREA_SECOND_MOMENT = 1.3


def window_side(scenario: Scenario) -> float:
    """The side of the simulated square in m, enlarged in the plane until the result does not depend on it."""
    if not scenario.plane:
        return scenario.side
    network, willingness = scenario.network, scenario.behaviour.willingness
    helpers_per_area = network.density * (max(willingness, _LEAST_WILLINGNESS) if willingness else 1)
    return max(
        scenario.side,
        WINDOW_IN_COLLABORATION_DISTANCES * network.collaboration_distance,
        math.sqrt(_LEAST_HELPERS_IN_WINDOW / helpers_per_area),
        # The outside is summed on the far slope, so it must begin beyond the breakpoint.
        2 * scenario.channel.slopes.breakpoint,
    )


def mean_users(scenario: Scenario) -> float:
    """Users in an average drop."""
    side = window_side(scenario)
    return scenario.network.density * side * side


def likely_users(scenario: Scenario) -> float:
    """`mean_users`, or a guess at the larger window that the plane needs under drawn fading for a usual caching."""
    transmitting = min(scenario.behaviour.activity, scenario.behaviour.willingness) / _LINKS_A_TRANSMISSION
    if not scenario.plane or Shortcut.AVERAGED_FADING in scenario.shortcuts or transmitting == 0:
        return mean_users(scenario)
    needed = transmissions_needed(scenario.network.path_loss_exponent, 1.0) / transmitting
    return max(mean_users(scenario), min(needed, MAX_USERS))


def most_users(scenario: Scenario) -> float:
    """More users than a drop is likely ever to hold, as far as clusters make their number vary."""
    users, cluster = mean_users(scenario), scenario.positions.cluster_mates(window_side(scenario))
    return users + 6 * (math.sqrt(users * cluster) + cluster)


def group_size(scenario: Scenario) -> int:
    """The least number of transmissions that a link is weighed against."""
    # Other positions than the kernel's Poisson users vary so much that larger groups would not repay their time.
    return GROUP_SIZE if scenario.positions.in_kernel else GROUP_SIZE // 2


def is_large_drop(scenario: Scenario, mean: float, n_users: int) -> bool:
    """Whether a drop of `n_users` may use the far field. `mean` is only a guess if the density is unknown."""
    if scenario.has_known_density and round(mean) <= EXACT_USERS:
        return False
    return n_users > _LEAST_USERS_OF_A_LARGE_DROP


def may_have_large_slots(scenario: Scenario, mean: float) -> bool:
    """Whether random slots may need the far field, in drops of `mean` Poisson users."""
    return mean > max(EXACT_USERS, LARGE_SLOT * scenario.network.n_slots)


# The window for a given caching


def least_transmitter_share(q: Floats, c: Floats, scenario: Scenario) -> float:
    """A lower bound on transmissions per user, from P(K > 0) ≥ E[K]²/E[K²] for a helper's K receivers."""
    offered = c * scenario.behaviour.willingness
    links = scenario.behaviour.activity * q * (1 - c) * link_success(offered, 0.0, scenario.network.users_in_reach)
    either = offered + _AREA_SECOND_MOMENT * links
    return float(np.divide(offered * links, either, out=np.zeros_like(c), where=either > 0).sum())


def users_in_window(q: Floats, c: Floats, scenario: Scenario, least_share: float) -> float:
    """The mean number of users to simulate. `least_share` is `least_transmitter_share`."""
    users = mean_users(scenario)
    if not scenario.plane or least_share == 0:
        return users
    own = self_probability(q, c)
    in_reach = link_success(c * scenario.behaviour.willingness, 0.0, scenario.network.users_in_reach)
    linked = served_probability(q, c, in_reach) - own
    if Shortcut.AVERAGED_FADING in scenario.shortcuts:
        needed = _for_rayleigh_fading(scenario, own, linked, least_share)
    else:
        needed = transmissions_needed(scenario.network.path_loss_exponent, linked) / least_share
    if needed > max(users, MAX_USERS):
        raise ValueError(
            "with this caching so few users transmit, and they interfere from so far, that `world: plane` needs more "
            "than 2 million users a drop: lower `R0`, `slots` or `rc`, raise `activity`, or use `world: cell`"
        )
    return max(users, needed)


def _for_rayleigh_fading(scenario: Scenario, own: float, linked: float, least_share: float) -> float:
    network = scenario.network
    alpha, slopes = network.path_loss_exponent, scenario.channel.slopes
    # Against the outside, a link counts with the length at which the far slope would lose as much.
    longest = slopes.equivalent_distance(network.collaboration_distance, alpha)
    longest_link_needs = network.interference_factor * replace(network, collaboration_distance=longest).users_in_reach
    if longest_link_needs <= mean_users(scenario):
        return 0.0
    not_hopeless = own * HOPELESS_INTERFERERS / (least_share * network.interference_factor)
    # Under a near slope that is the steeper one, a link has more hope than its length says.
    at_risk = linked if slopes.near_alpha > alpha else min(linked, not_hopeless)
    if at_risk <= _TOLERATED_BIAS:
        return 0.0
    return min(longest_link_needs, math.log(at_risk / _TOLERATED_BIAS) / least_share)


def transmissions_needed(path_loss_exponent: float, linked: float) -> float:
    """The least mean number T in the window under drawn fading, if this share of the requests has a link.

    The weakest part of what comes from outside is scaled by the drop's own number. That is a share of about
    K^(1 − α/2) of the interference, where K are drawn one by one, and it moves a link's chance by at most about 0.3/T
    times that share.
    """
    if linked <= _TOLERATED_DRAWN_BIAS:
        return 0.0
    half = path_loss_exponent / 2
    # This is the least T·K^(α/2 − 1), where K is the smaller of T and `DRAWN_INTERFERERS`.
    least = 0.3 * linked / _TOLERATED_DRAWN_BIAS
    return max(least ** (1 / half), least * DRAWN_INTERFERERS ** (1 - half))


def side_in_full(q: Floats, c: Floats, scenario: Scenario) -> float:
    """The least side in m for a drop in full, whose window must hold enough transmissions to stand in for the rest."""
    if not scenario.plane:
        return scenario.side
    share = least_transmitter_share(q, c, scenario)
    if share == 0:
        return scenario.side
    # A measure may look at the links alone, however few of the requests have one.
    users = transmissions_needed(scenario.network.path_loss_exponent, linked=1.0) / share
    if users > max(MAX_USERS, mean_users(scenario)):
        raise ValueError(
            "with this caching so few users transmit that the SINR in `world: plane` needs more than 2 million users "
            "a drop: raise `rc`, `activity` or `willingness`, or use `world: cell`"
        )
    return max(scenario.side, math.sqrt(users / scenario.network.density))
