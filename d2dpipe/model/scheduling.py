"""How many slots to share the air between. The answer does not depend on the caching."""

import math
from functools import lru_cache

from d2dpipe.model.network import log_sinr_threshold


@lru_cache(maxsize=1024)
def best_nats(path_loss_exponent: float) -> float:
    """κ = W₀(−(α/2)e^(−α/2)) + α/2, the best load of a slot in nat/s/Hz."""
    half = path_loss_exponent / 2
    excess = half - 1
    if excess < 1e-4:
        # W₀ loses half its digits, and then fails, next to its branch point at α = 2.
        return 2 * excess - 2 / 3 * excess**2 + 4 / 9 * excess**3
    # Imported here, so that a job which is given its slots does not wait for SciPy.
    from scipy.special import lambertw

    return float(lambertw(-half * math.exp(-half)).real) + half


def ceiling_slots(rate_threshold: float, bandwidth: float, path_loss_exponent: float) -> int:
    """The paper's choice: the best real n = Wκ/(R0·ln 2), rounded up."""
    return max(1, math.ceil(bandwidth * best_nats(path_loss_exponent) / (rate_threshold * math.log(2))))


@lru_cache(maxsize=1024)
def optimal_slots(rate_threshold: float, bandwidth: float, path_loss_exponent: float) -> int:
    """The whole neighbour of the best real n that has the smaller τ·γ^(2/α)."""

    def log_interference(n_slots: int) -> float:
        return 2 / path_loss_exponent * log_sinr_threshold(n_slots * rate_threshold / bandwidth) - math.log(n_slots)

    above = ceiling_slots(rate_threshold, bandwidth, path_loss_exponent)
    return min(max(1, above - 1), above, key=log_interference)
