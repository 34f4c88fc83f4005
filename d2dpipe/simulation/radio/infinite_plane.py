"""`world: plane` is a window whose edges wrap around, and the interference from the infinite plane beyond it.

`size.py` chooses the window. Where Rayleigh fading is averaged, `kernel/sinr_averaged.py` averages over the outside
too. This file draws it, for fading that is drawn.

With δ = 2/α, a transmission at distance d with gain G is as loud as one without fading at the edge of a disc of area
u = πd²·G^−δ. For Poisson transmissions of density ρ, these areas are a Poisson process of rate ρ·E[G^δ], and each has
an independent gain from the law weighted by G^δ. So the loudest, with u below some U, are drawn one by one, and
dropped if their gain puts them inside the window's disc. The countless others enter by their mean, which is finite
and varies little however deep the shadowing is.

The density ρ is not known, only the drop's own transmissions. Each that a link does not hear stands in for a far one
with a small probability. Thinning keeps them Poisson, with the right mean, and independent of those that are heard.
"""

import math

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drop import DropState
from d2dpipe.simulation.size import DRAWN_INTERFERERS

# Links take overlapping stretches of one list of far transmissions, this far apart. Each link's own are independent.
_STRIDE = 4
_LEAST_DRAWS = 1024
# The disc in which the kernel counts interferers, in areas of the window.
_DISC = math.pi / 4


def log_from_outside(
    drop: DropState, links: np.ndarray, heard: Floats, rng: np.random.Generator, *, independent: bool = False
) -> Floats:
    """ln of each link's interference from outside, over the power received from one step of the lattice away.

    `heard` counts the window's transmissions that disturb each of the links. With `independent`, no two links share a
    draw, which takes about eight times as many.
    """
    constants, fading = drop.kernel.constants, drop.scenario.fading
    others = _other_transmissions(drop, links)
    half, unheard_share = constants.half_exponent, 1 - _DISC / constants.n_slots
    drawn_share = min(unheard_share, DRAWN_INTERFERERS / max(constants.least_transmissions, 1))
    log_limit = math.log(drawn_share * constants.n_slots) - fading.log_moment(1 / half)  # ln U, in areas of the window
    counts = rng.binomial(np.maximum(others - heard.astype(np.int64), 0), drawn_share / unheard_share)

    strides = counts if independent else np.full(len(counts), _STRIDE)
    starts = np.cumsum(strides) - strides
    size = int(strides.sum()) + int(counts.max()) + _LEAST_DRAWS
    # A far transmission is outside the disc if ln(u/U) is above this.
    log_least = math.log(_DISC) - log_limit - fading.log_gains(rng, size, tilt=1 / half) / half
    log_areas = -rng.standard_exponential(size)
    powers = np.exp(np.minimum(-half * log_areas, 600)) * (log_areas > log_least)
    loudest = np.add.reduceat(powers, np.column_stack((starts, starts + counts)).ravel())[::2] * (counts > 0)
    rest = others * drawn_share * np.exp((1 - half) * np.maximum(log_least, 0)).mean() / (half - 1)

    log_radius_squared = log_limit + math.log(4.0**constants.coordinate_bits / math.pi)
    with np.errstate(divide="ignore"):
        return np.log(loudest + rest) - half * log_radius_squared


def _other_transmissions(drop: DropState, links: np.ndarray) -> np.ndarray:
    """For each of the links, the number of the window's transmissions that neither of its two ends makes."""
    made = np.bincount(drop.sender, minlength=len(drop.user_xy))
    helper = drop.sender[drop.transmission[links]]
    return len(drop.sender) - made[helper] - made[drop.receiver[links]]
