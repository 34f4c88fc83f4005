"""A channel with the exponent α₀ up to the breakpoint b, and α beyond it. Its loss in dB is

    path_loss + 10·α₀·log10 min(d, b) + 10·α·log10 max(d/b, 1).

With `path_loss` 40.03, α₀ = 2, b = 72 m and α = 4, it is the median line-of-sight loss of ITU-R P.1411 at 2.4 GHz, for
antennas 1.5 m high. The kernel computes the loss from the slopes below. `radio/path_loss.py` says where.
"""

from dataclasses import dataclass

from d2dpipe.simulation.interfaces import (
    EVERY_CONTROL,
    EVERY_SHORTCUT,
    Channel,
)
from d2dpipe.simulation.radio.path_loss import Slopes


@dataclass(frozen=True)
class TwoSlope(Channel):
    """`channel: two_slope`."""

    breakpoint: float
    """b, in m."""
    near_alpha: float
    """α₀."""

    name = "two_slope"
    in_kernel = True
    controls = EVERY_CONTROL
    shortcuts = EVERY_SHORTCUT

    @property
    def slopes(self) -> Slopes:
        return Slopes(self.near_alpha, self.breakpoint)


build = TwoSlope
