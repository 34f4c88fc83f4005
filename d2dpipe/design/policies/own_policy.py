"""A policy from a user's function, whose every result is checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from d2dpipe.design.interfaces import Policy
from d2dpipe.model.network import Floats, Network

_RANGE_TOLERANCE = 1e-9
_SUM_TOLERANCE = 1e-6  # lets single precision and a solver's tolerance through


def build(function: Callable[..., Any], name: str) -> Policy:
    def place(q: Floats, network: Network) -> Floats:
        if network.cache_size >= len(q):
            return np.ones_like(q)
        result = function(q.copy(), n_slots=network.n_slots)
        try:
            return _checked(result, len(q), network.cache_size)
        except ValueError as error:
            raise ValueError(f"policy {name} returned {error}") from None

    return Policy(place)


def _checked(result: object, n_files: int, cache_size: int) -> Floats:
    try:
        if result is None or np.iscomplexobj(result):  # type: ignore[arg-type]
            raise TypeError
        c = np.array(result, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{type(result).__name__}, not an array of real caching probabilities") from None
    if c.shape != (n_files,):
        raise ValueError(f"shape {c.shape}, but its length must be N_f = {n_files}")
    outside = np.flatnonzero(~((c >= -_RANGE_TOLERANCE) & (c <= 1 + _RANGE_TOLERANCE)))
    if outside.size:
        raise ValueError(f"{c[outside[0]]:g} for file {outside[0] + 1}, outside the range from 0 to 1")
    c = c.clip(0, 1)
    shortfall = cache_size - c.sum()
    if abs(shortfall) > _SUM_TOLERANCE * cache_size:
        raise ValueError(f"probabilities that sum to {c.sum():.9g}, but their sum must be cache_size = {cache_size}")
    slack = c * (1 - c)
    if abs(shortfall) > 1e-12 * cache_size and slack.any():
        c = (c + shortfall * slack / slack.sum()).clip(0, 1)
    return c
