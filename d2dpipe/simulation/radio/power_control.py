"""Fractional power control. A transmission whose farthest receiver is at the distance r sends with

    P = `power`·(r/r_c)^(ε·α)    in mW.

With ε = 0 all send at full power. With ε = 1 every farthest receiver gets the same signal under the power law.
"""

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.parts import Integers
from d2dpipe.simulation.scenario import Scenario


def transmit_power(world: Scenario, length: Floats, transmission: Integers) -> Floats:
    """Each transmission's power in dBm, from each link's length in m and its transmission, both of shape (links,)."""
    n_transmissions = int(transmission.max(initial=-1)) + 1
    if world.power_control == 0:
        return np.full(n_transmissions, world.power, dtype=np.float64)
    farthest = np.zeros(n_transmissions)
    np.maximum.at(farthest, transmission, length)
    # Rounding can make a link a little longer than r_c.
    return world.power + power_step(world, np.minimum(farthest, world.network.collaboration_distance))


def power_step(world: Scenario, farthest: Floats) -> Floats:
    """The dB by which power control changes the power, for these distances to the farthest receiver."""
    network = world.network
    exponent = world.power_control * network.path_loss_exponent
    return 10 * exponent * np.log10(farthest / network.collaboration_distance)
