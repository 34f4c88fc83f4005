"""A path loss whose exponent is α₀ up to a breakpoint b, and the network's α beyond it. In dB,

    loss(d) = path_loss + 10·α₀·log10 min(d, b) + 10·α·log10 max(d/b, 1)
            = path_loss + shift + 10·α·log10 d + 10·(α − α₀)·log10 max(b/d, 1),    shift = 10·(α₀ − α)·log10 b.

The second form is the far slope at every distance, and an extra loss that only pairs nearer than b have.

The kernel computes this loss. `kernel/preparation.py` turns `path_loss` and the shift into noise, and α into
`half_exponent`. The sums of interference raise each squared distance to that, as `Kernel.log_losses` does for a signal,
and `kernel/path_loss.py` adds the extra loss.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Slopes:
    """What a built-in channel tells the kernel, besides the network's α."""

    near_alpha: float
    """α₀."""
    breakpoint: float
    """b, in m. With 0 there is no near slope, and the loss is the paper's power law."""

    def shift(self, alpha: float) -> float:
        """The dB by which the far slope lies above the power law."""
        if self.breakpoint == 0:
            return 0.0
        return 10 * (self.near_alpha - alpha) * math.log10(self.breakpoint)

    def equivalent_distance(self, distance: float, alpha: float) -> float:
        """The distance at which the far slope alone loses as much as the channel does at this one."""
        if distance >= self.breakpoint:
            return distance
        return self.breakpoint * math.pow(distance / self.breakpoint, self.near_alpha / alpha)


ONE_SLOPE = Slopes(near_alpha=0.0, breakpoint=0.0)
