"""The interference from beyond the plane's window, for fading that is drawn.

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
from d2dpipe.simulation.kernel.workspace import Scene
from d2dpipe.simulation.radio.fading import Fading

# About how many of the loudest far transmissions are drawn for a link.
_DRAWN_INTERFERERS = 32
_TOLERATED_BIAS = 5e-5
# Links take overlapping stretches of one list of far transmissions, this far apart. Each link's own are independent.
_STRIDE = 4
_LEAST_DRAWS = 1024
# The disc in which the kernel counts interferers, in areas of the window.
_DISC = math.pi / 4


def transmissions_needed(path_loss_exponent: float, linked: float) -> float:
    """The least mean number T in the window, if this share of the requests has a link.

    The weakest part of what comes from outside is scaled by the drop's own number. That is a share of about
    K^(1 − α/2) of the interference, where K are drawn one by one, and it moves a link's chance by at most about 0.3/T
    times that share.
    """
    if linked <= _TOLERATED_BIAS:
        return 0.0
    half = path_loss_exponent / 2
    # This is the least T·K^(α/2 − 1), where K is the smaller of T and `_DRAWN_INTERFERERS`.
    least = 0.3 * linked / _TOLERATED_BIAS
    return max(least ** (1 / half), least * _DRAWN_INTERFERERS ** (1 - half))


def log_from_outside(
    scene: Scene,
    fading: Fading,
    others: np.ndarray,
    heard: Floats,
    rng: np.random.Generator,
    *,
    independent: bool = False,
) -> Floats:
    """ln of each link's interference from outside, over the power received from one step of the lattice away.

    `others` counts the window's transmissions but those of the link's two ends, and `heard` those that disturb it.
    With `independent`, no two links share a draw, which takes about eight times as many.
    """
    half, unheard_share = scene.half_exponent, 1 - _DISC / scene.n_slots
    drawn_share = min(unheard_share, _DRAWN_INTERFERERS / max(scene.least_transmissions, 1))
    log_limit = math.log(drawn_share * scene.n_slots) - fading.log_moment(1 / half)  # ln U, in areas of the window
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

    log_radius_squared = log_limit + math.log(4.0**scene.coordinate_bits / math.pi)
    with np.errstate(divide="ignore"):
        return np.log(loudest + rest) - half * log_radius_squared
