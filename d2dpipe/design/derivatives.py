"""The derivatives of `p_offload`, which the solvers and the upper bound need.

`p_offload` = Σ q_i·φ(c_i, I), where I is the interference factor times L = Σ g(c_i, q_i). Files affect each other only
through L, so the Hessian is diagonal plus rank two.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from d2dpipe.design.file_groups import FileGroups
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.offloading import VORONOI_SHAPE

_NEGLIGIBLE_REQUEST = 1e-20
_NEGLIGIBLE_GAIN = 1e-14

_LARGEST_REACH = 1e60
"""Every term has long reached its limit for a → ∞ here, and a³ is still finite."""
_SERIES_BELOW = 0.01

SHARE_ROUNDING = 1e-13
"""The most by which g/c is off, here and in the model: it is 1 less a ratio of incomplete gamma functions."""


class ServiceTerm(NamedTuple):
    """φ = c + (1 − c)·(c/A)·(1 − e^(−a·A)), the probability that a request for a file is offloaded.

    1 − φ is a mixture over b of (1 − c)·e^(−b·c), so φ is concave in c. It is convex and falling in I.
    """

    value: Floats
    by_c: Floats
    by_c_c: Floats
    by_i: Floats
    by_i_i: Floats
    by_c_i: Floats


class ShareTerm(NamedTuple):
    """g = c·E[1 − e^(−q·U)], where U is gamma with shape 3.5 and rate 3.5c, cut off at a.

    It is concave in q. It is concave in c too: with X gamma of rate 1 and cut off at x, g″ ≤ 0 follows from Var X
    growing with x, as it does for every log-concave density.
    """

    value: Floats
    by_c: Floats
    by_c_c: Floats


@dataclass(frozen=True)
class OffloadingExpansion:
    """`p_offload` to second order. Its Hessian is diag(curvature) + b·g′ᵀ + g′·bᵀ + share_curvature·g′·g′ᵀ."""

    value: float
    rounding: float
    """Differences in `value` below this mean nothing."""
    gradient: Floats
    curvature: Floats
    share_slope: Floats
    """g′, the gradient of L."""
    coupling: Floats
    """b, the derivative in c and L."""
    share_curvature: float
    """The second derivative in L."""


@dataclass(frozen=True)
class PaperGroups(FileGroups):
    """`p_offload` over groups of files."""

    network: Network

    def total(self, per_file: np.ndarray) -> float:
        """The sum over all files. A BLAS dot product would round differently with each number of threads."""
        return float((self.counts * per_file).sum())

    def expand(self, c: Floats) -> OffloadingExpansion:
        """The expansion about c, with derivatives per file."""
        factor = self.network.interference_factor
        shares, _, served, share_price = self._terms(c)
        value = self.total(self.q * served.value)
        return OffloadingExpansion(
            value=value,
            rounding=2e-15 * (value + share_price * self.network.cache_size),
            gradient=self.q * served.by_c - share_price * shares.by_c,
            curvature=self.q * served.by_c_c - share_price * shares.by_c_c,
            share_slope=shares.by_c,
            coupling=factor * self.q * served.by_c_i,
            share_curvature=factor**2 * self.total(self.q * served.by_i_i),
        )

    def curvature_at(self, c: Floats, alternatives: Floats) -> Floats:
        """q_i·φ″ − ν·g″ for each row of other caching probabilities, at the interference and the ν that c gives."""
        reach = self.network.users_in_reach
        _, interference, _, share_price = self._terms(c)
        gains = self.q * service_term(alternatives, interference, reach).by_c_c
        return gains - share_price * share_term(self.q, alternatives, reach).by_c_c

    def _terms(self, c: Floats) -> tuple[ShareTerm, float, ServiceTerm, float]:
        """g, I, φ, and ν = −∂p_offload/∂L."""
        reach, factor = self.network.users_in_reach, self.network.interference_factor
        shares = share_term(self.q, c, reach)
        interference = max(factor * self.total(shares.value), 1e-60)
        served = service_term(c, interference, reach)
        return shares, interference, served, -factor * self.total(self.q * served.by_i)


def contested_files(q: Floats, network: Network) -> int:
    """How many of the first files compete for the cache. It is 0 if holding the top files is best, to rounding.

    Links add at most a to `p_offload`, and at most 3/(min(a, 1)·τξγ^(2/α)) since each one also interferes.
    """
    reach = network.users_in_reach
    if reach < _NEGLIGIBLE_GAIN or network.interference_factor * min(reach, 1) > 3 / _NEGLIGIBLE_GAIN:
        return 0
    requested = int(np.count_nonzero(q > _NEGLIGIBLE_REQUEST))
    return requested if requested > network.cache_size else 0


def service_term(c: Floats, interference: float, users_in_reach: float) -> ServiceTerm:
    """φ and its derivatives in c and in I > 0."""
    reach = min(users_in_reach, _LARGEST_REACH)
    decay = c + interference
    exponent = reach * decay
    beyond = np.exp(-exponent)
    # The moments ∫ u^k·e^(−A·u) du over [0, a]. Their recurrence cancels where a·A is small.
    zeroth = -np.expm1(-exponent) / decay
    first = (zeroth - reach * beyond) / decay
    second = (2 * first - reach**2 * beyond) / decay
    if reach * interference < _SERIES_BELOW:
        small = exponent < _SERIES_BELOW
        x = exponent[small]
        series = 1 / 3 - x * (1 / 4 - x * (1 / 10 - x * (1 / 36 - x * (1 / 168 - x / 960))))
        second[small] = reach**3 * series
        first[small] = reach**2 / 2 * (x * series + beyond[small])
    absent = 1 - c
    linked = c * absent
    link_slope = interference * first + reach * beyond
    by_i_i = linked * second
    return ServiceTerm(
        value=c + linked * zeroth,
        by_c=interference * zeroth + beyond + absent * link_slope,
        by_c_c=-2 * link_slope - absent * (interference * second + reach**2 * beyond),
        by_i=-linked * first,
        by_i_i=by_i_i,
        by_c_i=by_i_i + (c - absent) * first,
    )


def share_term(q: Floats, c: Floats, users_in_reach: float) -> ShareTerm:
    """g and its derivatives in c."""
    reach = min(users_in_reach, _LARGEST_REACH)
    helpers = np.maximum(VORONOI_SHAPE * reach * c, 1e-60)
    everyone = helpers + reach * q
    ratio = helpers / everyone
    mass, mean, variance = _cut_gamma(helpers)
    wider_mass, wider_mean, wider_variance = _cut_gamma(everyone)
    idle = ratio**VORONOI_SHAPE * wider_mass / mass
    busy = np.maximum(1 - idle, 0)
    growth = mean - ratio * wider_mean
    bend = growth * (2 + growth) - variance + ratio**2 * wider_variance
    return ShareTerm(value=c * busy, by_c=busy - idle * growth, by_c_c=-idle * bend * (VORONOI_SHAPE * reach) / helpers)


def _cut_gamma(end: Floats) -> tuple[Floats, Floats, Floats]:
    """Mass, mean and variance of the gamma law of shape 3.5 and rate 1 on [0, end]."""
    mass = gammainc(VORONOI_SHAPE, end)
    edge = end**VORONOI_SHAPE * np.exp(-end) / (math.gamma(VORONOI_SHAPE) * mass)
    mean = VORONOI_SHAPE - edge
    return mass, mean, mean * (1 + edge) - end * edge
