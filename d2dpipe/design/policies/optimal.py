"""The globally best caching, and a bound that shows how much better any other could be."""

from d2dpipe.design.constraint import top_files
from d2dpipe.design.derivatives import contested_files
from d2dpipe.design.global_search import best_caching
from d2dpipe.design.interfaces import Policy
from d2dpipe.design.upper_bound import offloading_bound
from d2dpipe.model.network import Floats, Network


def build() -> Policy:
    return Policy(place, offloading_bound)


def place(q: Floats, network: Network) -> Floats:
    """The caching with the highest `p_offload`."""
    c = top_files(len(q), network.cache_size)
    if n_files := contested_files(q, network):
        c[:n_files] = best_caching(q[:n_files], network)
    return c
