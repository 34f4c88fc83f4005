"""`p_offload` as the solvers see it: a value, a gradient, and a Hessian that is diagonal plus rank two."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.design.caching.file_groups import FileGroups
from d2dpipe.design.caching.terms import Service, Share, service, share
from d2dpipe.model.network import Floats, Network

_NEGLIGIBLE_REQUEST = 1e-20
_NEGLIGIBLE_GAIN = 1e-14


def contested_files(q: Floats, network: Network) -> int:
    """How many of the first files compete for the cache. It is 0 if holding the top files is best, to rounding.

    Links add at most a to `p_offload`, and at most 3/(min(a, 1)·τξγ^(2/α)) since each one also interferes.
    """
    reach = network.users_in_reach
    if reach < _NEGLIGIBLE_GAIN or network.interference_factor * min(reach, 1) > 3 / _NEGLIGIBLE_GAIN:
        return 0
    requested = int(np.count_nonzero(q > _NEGLIGIBLE_REQUEST))
    return requested if requested > network.cache_size else 0


@dataclass(frozen=True)
class Expansion:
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

    def expand(self, c: Floats) -> Expansion:
        """The expansion about c, with derivatives per file."""
        factor = self.network.interference_factor
        shares, _, served, share_price = self._terms(c)
        value = self.total(self.q * served.value)
        return Expansion(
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
        gains = self.q * service(alternatives, interference, reach).by_c_c
        return gains - share_price * share(self.q, alternatives, reach).by_c_c

    def _terms(self, c: Floats) -> tuple[Share, float, Service, float]:
        """g, I, φ, and ν = −∂p_offload/∂L."""
        reach, factor = self.network.users_in_reach, self.network.interference_factor
        shares = share(self.q, c, reach)
        interference = max(factor * self.total(shares.value), 1e-60)
        served = service(c, interference, reach)
        return shares, interference, served, -factor * self.total(self.q * served.by_i)
