"""A closer analysis than the paper's; docs/model.md gives its form and its errors.

Areas are counted in users, so a link of length r spans u = λπr².
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.offloading import VORONOI_SHAPE, link_success, self_probability, served_probability

# Fitted to the exact variance of a Voronoi cell that is clipped to a disc, which gives 0.40 to 0.57.
_CLIPPING_RATE = 0.5
# Fitted to simulations: how much a receiver's own cache quiets its neighbours, and how fast that fades with distance.
_QUIETING, _FADE_BY_HOLDERS, _FADE_BY_CLIPPING = 1.3, 1.5, 8.0
_TINY = 1e-100
_LARGEST_REACH = 1e60
_NEGLIGIBLE_EXPONENT = 30.0
_FILES_AT_A_TIME = 256
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_ROOTS = (_NODES + 1) / 2
_DECAY_AT_NODES, _WEIGHTS_IN_U = -(_ROOTS**2), _WEIGHTS * _ROOTS
_PAPERS_BEHAVIOUR = Behaviour()


def refined_offloading_probability(
    q: Floats, c: Floats, network: Network, noise_ratio: float, behaviour: Behaviour = _PAPERS_BEHAVIOUR
) -> float:
    """`p_offload_refined`. `noise_ratio` is N, the noise power over the power received at 1 m."""
    model = RefinedModel(network, noise_ratio, behaviour, min(network.cache_size, len(q)))
    if not model.has_links:
        return self_probability(q, c)
    cached = c > 0
    q, c = q[cached], c[cached]
    traffic = model.traffic(q, c)
    return served_probability(q, c, model.by_link(c, traffic, [part.sum() for part in traffic]))


class FileTraffic(NamedTuple):
    """What each file's transmissions do to other links. Files affect each other only through the sums of these."""

    shares: Floats
    """g_i, transmissions of the file per user."""
    quieted: Floats
    """d_i, the transmissions that fall away next to a receiver because it serves the file too."""
    fading: Floats
    """d_i times the rate at which that effect fades with distance."""
    woken: Floats
    """e_i, the holders per user who would start to send the file for one more user beside them. 0 in full duplex."""
    woken_fading: Floats
    """e_i·h_i: they do so for a user who is u away with probability exp(−h_i·u)."""


@dataclass(frozen=True)
class RefinedModel:
    """The formula file by file, for a network that `has_links`. Arrays may have a row for each of several cachings."""

    network: Network
    noise_ratio: float
    behaviour: Behaviour
    held: int
    """The files in a cache: M, or all of a smaller catalogue."""

    @property
    def has_links(self) -> bool:
        """Whether a link can ever succeed: a willing user may be in reach, and the rate can be reached."""
        helpers_in_reach = self.behaviour.willingness * min(self.network.users_in_reach, _LARGEST_REACH)
        return helpers_in_reach >= _TINY and not math.isinf(self.network.interference_factor)

    def with_slots(self, n_slots: int) -> "RefinedModel":
        """The same, with another number of slots."""
        return replace(self, network=replace(self.network, n_slots=n_slots))

    def traffic(self, q: Floats, c: Floats) -> FileTraffic:
        """Each file's part in the load on the air."""
        reach, offered = min(self.network.users_in_reach, _LARGEST_REACH), self.behaviour.willingness * c
        helpers = np.maximum(offered * reach, _TINY)
        requesters = q * (1 - c) * (self.behaviour.activity * reach) * (-np.expm1(-helpers) / helpers)
        shape = VORONOI_SHAPE / -np.expm1(-_CLIPPING_RATE * helpers)
        shares, in_half_a_cell = (
            offered * -np.expm1(-shape * np.log1p(mean / shape)) for mean in (requesters, requesters / 2)
        )
        # A willing receiver serves its own files, and so takes half the area of a helper right beside it.
        quieted = offered * (shares - in_half_a_cell)
        fading = quieted * (_FADE_BY_HOLDERS * offered + _FADE_BY_CLIPPING / reach)
        if not self.behaviour.half_duplex:
            return FileTraffic(shares, quieted, fading, np.zeros_like(c), np.zeros_like(c))
        # That user is a link's helper, and so has only M − 1 other files. An area that holds them is larger than most.
        asks = self.behaviour.activity * q * (1 - c * (self.held - 1) / self.held)
        woken = c * asks * np.exp(-(shape + 1) * np.log1p(requesters / shape))
        return FileTraffic(shares, quieted, fading, woken, woken * offered)

    def by_link(self, c: Floats, own: FileTraffic, totals: Sequence[Floats]) -> Floats:
        """S_i, the probability that a link brings the file. `totals` holds the sums of `FileTraffic` over all files."""
        # Imported here, so that a job which evaluates no formula does not wait for SciPy.
        from scipy.special import betainc, expit

        network, held, willingness = self.network, self.held, self.behaviour.willingness
        reach, offered = min(network.users_in_reach, _LARGEST_REACH), willingness * c
        total, total_quieted, total_fading, total_woken, total_woken_fading = totals
        rest_of_cache = np.maximum(held - c, 1e-12)
        # o_i, the probability that a willing user sends any one file of their cache, other than this one.
        sending = (total - own.shares) / (willingness * rest_of_cache)
        other_file_sent = np.minimum(sending, 1)

        # Nobody who offers the wanted file is nearer than the helper.
        delta, log_sinr = 2 / network.path_loss_exponent, network.log_sinr_threshold
        too_near = betainc(delta, 1 - delta, expit(-log_sinr))
        heard = np.maximum(total - too_near * (own.shares + offered * (held - 1) * other_file_sent), 0)

        quieting = _QUIETING * (total_quieted - own.quieted) * held / rest_of_cache
        if self.behaviour.half_duplex:
            # A receiver that is silent in the slot is less likely to be willing, and only a willing one quiets others.
            quieting /= willingness + (1 - willingness) / np.maximum(self._silent(sending), _TINY)

        factor, fade = network.interference_factor, total_fading / np.maximum(total_quieted, _TINY)
        with np.errstate(over="ignore"):
            exposed_area = network.n_slots / np.maximum((offered + 2 / reach) / factor + heard, _TINY)
            heard -= quieting / (1 + fade * exposed_area)
            # Transmissions that come from one place spoil fewer links than scattered ones.
            bunching = (1 + total / willingness * (held - 1) / (2 * held * network.n_slots)) ** (delta - 1)
            interference = factor * (bunching * np.maximum(heard, 0))

        success = self._link(offered, interference)
        if self.behaviour.half_duplex:
            # The helper may itself ask the receiver for a file, most likely over the short links that succeed.
            woken = np.maximum(total_woken - own.woken, _TINY)
            rivals = np.maximum((total_woken_fading - own.woken_fading) / woken, _TINY)
            nearest = np.minimum(self._link(offered, interference + rivals) / np.maximum(success, _TINY), 1)
            # Willing holders of the wanted file would have asked too, but there is none nearer than the helper.
            sending += woken / rest_of_cache * np.maximum(nearest - offered * (1 - nearest) / rivals, 0)
            success *= 1 - willingness + willingness * self._silent(sending)
        if held > 1:
            # The helper's other transmissions may fall in the link's slot.
            success *= (1 - expit(log_sinr) * other_file_sent / network.n_slots) ** (held - 1)
        return success

    def _silent(self, sending: Floats) -> Floats:
        """The probability that a willing user sends none of their files in a given slot."""
        # No caching has o_i above 1, and a cap here would be a kink in the way of a search.
        return (1 - sending / self.network.n_slots) ** self.held

    def _link(self, offered: Floats, interference: Floats) -> Floats:
        """The probability that a helper is in reach, and that its link beats this interference and the noise."""
        reach = min(self.network.users_in_reach, _LARGEST_REACH)
        if self.noise_ratio == 0:
            return link_success(offered, interference, reach)
        return _noisy_link(offered, interference, self.network, reach, self.noise_ratio)


def _noisy_link(offered: Floats, interference: Floats, network: Network, reach: float, noise_ratio: float) -> Floats:
    """h_i·∫₀^a exp(−A_i·u − γN·(u/(πλ))^(α/2)) du, by Gauss-Legendre in √u."""
    half = network.path_loss_exponent / 2
    noise_reach = math.pi * network.density * math.exp(-(network.log_sinr_threshold + math.log(noise_ratio)) / half)
    decay = np.minimum(np.maximum(offered + interference, 1e-200), 1e200)
    end = np.minimum(min(reach, noise_reach * _NEGLIGIBLE_EXPONENT ** (1 / half)), _NEGLIGIBLE_EXPONENT / decay)
    by_decay, by_noise = (decay * end).reshape(-1, 1), ((end / max(noise_reach, 1e-300)) ** half).reshape(-1, 1)
    noise_at_nodes, integral = _ROOTS ** (2 * half), np.empty(end.size)
    for start in range(0, end.size, _FILES_AT_A_TIME):
        files = slice(start, start + _FILES_AT_A_TIME)
        terms = by_decay[files] * _DECAY_AT_NODES
        terms -= by_noise[files] * noise_at_nodes
        np.exp(terms, out=terms)
        terms *= _WEIGHTS_IN_U
        integral[files] = terms.sum(axis=1)
    return offered * end * integral.reshape(end.shape)
