"""Everyone holds the most popular files, so no link is ever used."""

from d2dpipe.design.constraint import top_files
from d2dpipe.design.interfaces import Policy
from d2dpipe.model.network import Floats, Network


def build() -> Policy:
    return Policy(place)


def place(q: Floats, network: Network) -> Floats:
    """c_i = 1 for the first M files."""
    return top_files(len(q), network.cache_size)
