"""Fractional power control. A transmission whose farthest receiver is at the distance r sends with

    P = `power`·(r/r_c)^(ε·α)    in mW.

With ε = 0 all send at full power. With ε = 1 every farthest receiver gets the same signal under the power law.

Schedulers, measures and a channel's own losses get the power from here. For the built-in channels the kernel applies
the same law itself, in `kernel/path_loss.py`, so a change belongs in both places.
"""

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drop import DropState


def transmit_power(drop: DropState) -> Floats:
    """Each transmission's power in dBm."""
    scenario, network = drop.scenario, drop.scenario.network
    if scenario.power_control == 0:
        return np.full(len(drop.sender), scenario.power, dtype=np.float64)
    farthest = np.zeros(len(drop.sender))
    np.maximum.at(farthest, drop.transmission, drop.kernel.link_lengths())
    # Rounding can make a link a little longer than r_c.
    farthest = np.minimum(farthest, network.collaboration_distance)
    exponent = scenario.power_control * network.path_loss_exponent
    return scenario.power + 10 * exponent * np.log10(farthest / network.collaboration_distance)
