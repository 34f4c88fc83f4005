"""Files are cached in proportion to their requests."""

from d2dpipe.design.interfaces import Policy
from d2dpipe.design.water_filling import water_fill
from d2dpipe.model.network import Floats, Network


def build() -> Policy:
    return Policy(place)


def place(q: Floats, network: Network) -> Floats:
    """c_i = min(1, t·q_i), with t set by Σc = M."""
    return water_fill(q, network.cache_size, lambda lead, ratios: lead * ratios)
