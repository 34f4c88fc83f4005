"""The family of cachings that the search by simulation tries. Three numbers pick a member."""

import numpy as np
from scipy.special import boxcox

from d2dpipe.design.caching.budget import settle
from d2dpipe.model.network import Floats

_LEAST_EVEN_SHARE = 1e-6


def shaped_caching(q: Floats, cache_size: int, n_cached: int, exponent: float, even_share: float) -> Floats:
    """A caching of the first K = `n_cached` files, all of which must be requested. K exceeds `cache_size`.

    `even_share` of the cache is spread evenly over them. The rest follows q_i^p − q_K^p with p = `exponent`, whose
    limit for p → 0 is ln(q_i/q_K). The even part gives c the jump at rank K that wins at high rates, and lets K count
    where the files are equally popular.
    """
    # Taken relative to the first file, no power overflows unless the exponent is negative, and then it is small.
    slope = boxcox(q[:n_cached] / q[0], exponent)
    slope = np.maximum(slope - slope[-1], 0)
    even_share = max(even_share, _LEAST_EVEN_SHARE)
    weights = even_share / n_cached + (1 - even_share) * slope / (slope.sum() or 1)
    return np.pad(_fill_in_proportion(weights, cache_size), (0, len(q) - n_cached))


def _fill_in_proportion(weights: Floats, cache_size: int) -> Floats:
    """min(λ·weights, 1), with the λ that fills the cache. The weights are positive, and do not rise."""
    # λ for each number of files that everyone may hold. The right number is the first that leaves the next below 1.
    scales = np.arange(cache_size, 0, -1) / np.cumsum(weights[::-1])[::-1][:cache_size]
    scale = scales[np.argmax(scales * weights[:cache_size] <= 1)]
    return settle(np.minimum(scale * weights, 1), cache_size)
