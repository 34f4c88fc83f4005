"""The one case in which the plane's window depends on the caching: too few transmissions to tell their density.

Under Rayleigh fading the far field is unbiased while the area that a link needs free of transmissions is smaller than
the window. Beyond that, a link wrongly succeeds if no other transmission is in the window. It takes both a rate that is
nearly out of reach and a caching that leaves a handful of transmissions a drop.

Under other fading, the weakest part of the far field is scaled by the drop's own number of transmissions, T. That is a
share of about K^(1 − α/2) of the interference, where K far transmissions are drawn one by one, and it moves a link's
chance by at most about 0.3/T times that share.
"""

import math

import numpy as np

from d2dpipe.model.analysis import link_success, self_probability, served_probability
from d2dpipe.model.network import Floats
from d2dpipe.simulation.drawn_far_field import DRAWN_INTERFERERS
from d2dpipe.simulation.parts import MAX_USERS
from d2dpipe.simulation.scenario import World
from d2dpipe.simulation.sizing import mean_users

HOPELESS_INTERFERERS = 16.0
"""A link fails for certain, to within e^−16, if its area holds this many transmissions on average."""

_TOLERATED_BIAS = 1e-6
_TOLERATED_BIAS_OF_DRAWN_FADING = 5e-5
# E[area²]/E[area]² is 1.280 for a Poisson-Voronoi cell, and less once it is clipped at r_c.
_AREA_SECOND_MOMENT = 1.3


def least_transmitter_share(q: Floats, c: Floats, world: World) -> float:
    """A lower bound on transmissions per user, from P(K > 0) ≥ E[K]²/E[K²] for a helper's K receivers."""
    offered = c * world.behaviour.willingness
    links = world.behaviour.activity * q * (1 - c) * link_success(offered, 0.0, world.network.users_in_reach)
    either = offered + _AREA_SECOND_MOMENT * links
    return float(np.divide(offered * links, either, out=np.zeros_like(c), where=either > 0).sum())


def users_in_window(q: Floats, c: Floats, world: World, least_share: float) -> float:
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
        needed = _for_drawn_fading(world, linked, least_share)
    if needed > max(users, MAX_USERS):
        raise ValueError(
            "with this caching so few users transmit, and they interfere from so far, that `world: plane` needs more "
            "than 2 million users a drop: lower `R0`, `slots` or `rc`, raise `activity`, or use `world: cell`"
        )
    return max(users, needed)


def _for_rayleigh_fading(world: World, own: float, linked: float, least_share: float) -> float:
    network = world.network
    longest_link_needs = network.interference_factor * network.users_in_reach
    if longest_link_needs <= mean_users(world):
        return 0.0
    not_hopeless = own * HOPELESS_INTERFERERS / (least_share * network.interference_factor)
    at_risk = min(linked, not_hopeless)
    if at_risk <= _TOLERATED_BIAS:
        return 0.0
    return min(longest_link_needs, math.log(at_risk / _TOLERATED_BIAS) / least_share)


def _for_drawn_fading(world: World, linked: float, least_share: float) -> float:
    if linked <= _TOLERATED_BIAS_OF_DRAWN_FADING:
        return 0.0
    half = world.network.path_loss_exponent / 2
    # This is the least T·K^(α/2 − 1), where K is the smaller of T and `DRAWN_INTERFERERS`.
    least = 0.3 * linked / _TOLERATED_BIAS_OF_DRAWN_FADING
    return max(least ** (1 / half), least * DRAWN_INTERFERERS ** (1 - half)) / least_share
