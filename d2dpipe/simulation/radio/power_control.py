"""Fractional power control. A transmission whose farthest receiver is at the distance r sends with

    P = `power`·(r/r_c)^(ε·α)    in mW.

With ε = 0 all send at full power. With ε = 1 every farthest receiver gets the same signal under the power law.

Schedulers, measures and a channel's own losses get the power from here. For the built-in channels the kernel applies
the same law itself, in `kernel/path_loss.py`, so a change belongs in both places.
"""

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import Integers
from d2dpipe.simulation.scenario import Scenario


def transmit_power(scenario: Scenario, n_transmissions: int, transmission: Integers, length: Floats) -> Floats:
    """Each transmission's power in dBm, from each link's transmission and its length in m."""
    if scenario.power_control == 0:
        return np.full(n_transmissions, scenario.power, dtype=np.float64)
    farthest = np.zeros(n_transmissions)
    np.maximum.at(farthest, transmission, length)
    # Rounding can make a link a little longer than r_c.
    return scenario.power + power_step(scenario, np.minimum(farthest, scenario.network.collaboration_distance))


def power_step(scenario: Scenario, farthest: Floats) -> Floats:
    """The dB by which power control changes the power, for these distances to the farthest receiver."""
    network = scenario.network
    exponent = scenario.power_control * network.path_loss_exponent
    return 10 * exponent * np.log10(farthest / network.collaboration_distance)
