"""The table from which the kernel reads the interference that comes from beyond the plane's window."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import betainc, expit

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.kernel.records import OUTSIDE_SPAN, OUTSIDE_STEPS


def outside_table(network: Network) -> Floats:
    """ln φ at evenly spaced ln x, where x = (side/2)²/(r²γ^(2/α)) for a link of length r.

    φ = τ·(π/4)·(1/x)·∫ₓ^∞ du/(1 + u^(α/2)). Poisson transmissions beyond side/2, T to a window on average, spare the
    link with probability e^(−φT). Past both ends of the table ln φ is linear in ln x.
    """
    half = network.path_loss_exponent / 2
    whole = (math.pi / half) / math.sin(math.pi / half)
    return _shape(half) + math.log(whole * math.pi / 4 / network.n_slots)


# It takes as long as ten drops, and a search for the best design asks for it again and again.
@lru_cache(maxsize=8)
def _shape(half: float) -> Floats:
    log_x = np.linspace(-OUTSIDE_SPAN, OUTSIDE_SPAN, OUTSIDE_STEPS + 1)
    # Each form loses its digits where the argument of the incomplete beta function nears 1.
    share_beyond = np.where(
        log_x > 0,
        betainc(1 - 1 / half, 1 / half, expit(-half * log_x)),
        1 - betainc(1 / half, 1 - 1 / half, expit(half * log_x)),
    )
    return np.log(share_beyond) - log_x
