"""The paper's channel, whose loss in dB is path_loss + 10·α·log10 d (arXiv:1701.04596).

The kernel computes this loss, by raising squared distances to `half_exponent`, which is α/2. That is in `_loss` of
`kernel/sinr_averaged.py` under Rayleigh fading, and in `_sum_block` and `sum_pairs` of `kernel/sinr_drawn.py` if
gains are drawn. For a loss of another form, write a channel with a method `loss`, as `own_channel.py` does.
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
