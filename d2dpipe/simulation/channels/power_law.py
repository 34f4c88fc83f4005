"""The paper's channel, whose loss in dB is path_loss + 10·α·log10 d (arXiv:1701.04596).

The kernel computes this loss from the slopes below. `radio/path_loss.py` says where.
"""

from dataclasses import dataclass

from d2dpipe.simulation.interfaces import (
    EVERY_CONTROL,
    EVERY_SHORTCUT,
    Channel,
)
from d2dpipe.simulation.radio.path_loss import ONE_SLOPE


@dataclass(frozen=True)
class PowerLaw(Channel):
    """`channel: power_law`."""

    name = "power_law"
    in_kernel = True
    controls = EVERY_CONTROL
    shortcuts = EVERY_SHORTCUT
    slopes = ONE_SLOPE


build = PowerLaw
