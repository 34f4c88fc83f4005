"""The one case in which the plane's window depends on the caching: too few transmissions to tell their density.

Under Rayleigh fading what comes from outside is unbiased while the area that a link needs free of transmissions is
smaller than the window. Beyond that, a link wrongly succeeds if no other transmission is in the window. It takes both a
rate that is nearly out of reach and a caching that leaves a handful of transmissions a drop.

Under other fading, `drawn_outside.transmissions_needed` says how many the window must hold.
"""

import math
from dataclasses import replace

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.model.offloading import link_success, self_probability, served_probability
from d2dpipe.simulation.drawn_outside import transmissions_needed
from d2dpipe.simulation.parts import MAX_USERS
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.sizing import mean_users
from d2dpipe.simulation.slopes import ONE_SLOPE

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
