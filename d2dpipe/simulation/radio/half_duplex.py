"""Half duplex: a user who transmits in a slot hears nothing in it. A full-duplex radio merely never hears itself.

A drop in full and a channel's own losses use the rule below. Where the kernel counts the successes of a tally, it
applies the same rule in `kernel/slots.py` if fading is averaged, and in `kernel/sinr_drawn.py` if it is drawn.
"""

import numpy as np

from d2dpipe.simulation.drop import DropState
from d2dpipe.simulation.interfaces import Flags


def is_listening(drop: DropState) -> Flags:
    """For each link, whether its receiver can listen in its slot."""
    if not drop.scenario.behaviour.half_duplex:
        return np.ones(len(drop.receiver), bool)
    # The slots in use are numbered afresh, so that a user and a slot fit one number.
    used, slot = np.unique(drop.drawn_slot, return_inverse=True)
    sending = drop.sender.astype(np.int64) * len(used) + slot
    receiving = drop.receiver.astype(np.int64) * len(used) + slot[drop.transmission]
    return np.isin(receiving, sending, invert=True)
