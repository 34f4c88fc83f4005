"""Weights of the control variates.

Each control has mean 0 by the law of the draws alone, whatever the weights. A poor guess here costs variance and
cannot cause bias.
"""

import math

import numpy as np

from d2dpipe.model.network import Floats, exp_or_inf
from d2dpipe.model.offloading import link_success
from d2dpipe.simulation.scenario import Scenario

_ROUNDING = 1e-12
# The kernel works with the decay in float32.
_DECAY_RANGE = (1e-9, 1e6)


def guessed_decay(scenario: Scenario, share: float) -> float:
    """k, if a link succeeds with probability e^(−k·λπr²). `share` is a guess at the transmissions per user."""
    network = scenario.network
    decay = min(network.interference_factor, 1e100) * share
    if scenario.noise_ratio > 0:
        log_noise = network.log_sinr_threshold + math.log(scenario.noise_ratio)
        decay += exp_or_inf(2 / network.path_loss_exponent * log_noise) / (math.pi * network.density)
    return min(max(decay, _DECAY_RANGE[0]), _DECAY_RANGE[1])


def control_weights(
    q: Floats, c: Floats, scenario: Scenario, users: float, decay: float
) -> tuple[Floats, Floats, Floats]:
    """For a request for each file: the chances to be served and to find a helper, and the worth of one more holder.

    The two chances are less their means over requests. `decay` is `guessed_decay`.
    """
    reach = min(scenario.network.users_in_reach, users)
    offered = c * scenario.behaviour.willingness
    by_link = link_success(offered, decay, reach)
    with_one_more = link_success(offered + 1 / max(users, 1), decay, reach)
    served = c + (1 - c) * by_link
    helped = (1 - c) * link_success(offered, 0.0, reach)
    return _centred(served, q), _centred(helped, q), (1 - c) * (with_one_more - by_link)


def _centred(values: Floats, q: Floats) -> Floats:
    deviations = values - (q * values).sum()
    # What rounding leaves of equal values would be a control whose mean is not 0.
    return np.where(np.abs(deviations) > _ROUNDING, deviations, 0.0)
