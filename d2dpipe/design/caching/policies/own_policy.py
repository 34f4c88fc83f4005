"""Run a user's own policy, and check what it returns."""

from pathlib import Path

import numpy as np

from d2dpipe.cell.own.own_code import OwnPart, loaded, parameters_of
from d2dpipe.cell.stages.model_inputs import Setting
from d2dpipe.model.network import Floats

_RANGE_TOLERANCE = 1e-9
_SUM_TOLERANCE = 1e-6  # lets single precision and a solver's tolerance through


def place(q: Floats, setting: Setting, policy: OwnPart, helpers: list[Path]) -> Floats:
    """c, from the user's function."""
    if setting["cache_size"] >= len(q):
        return np.ones_like(q)
    with loaded("policy", policy, helpers) as function:
        result = function(q.copy(), parameters_of("policy", setting))
    try:
        return _checked(result, len(q), setting["cache_size"])
    except ValueError as error:
        raise ValueError(f"policy {policy.short_label} returned {error}") from None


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
