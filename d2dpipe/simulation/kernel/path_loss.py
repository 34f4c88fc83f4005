"""The kernel's path loss. In bits, a pair at the distance d loses α/2·log2 d², wherever `half_exponent` is used.

A near slope and power control take more from it:

    extra = backoff + (α − α₀)/2·max(log2 b² − log2 d², 0),    backoff = ε·α/2·(log2 r_max² − log2 r²),

where r is the distance to the sender's farthest receiver. A factor that all pairs share is part of the noise.
"""

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, inlined
from d2dpipe.simulation.kernel.simd import Lanes, at_least, load, log2, spread, store
from d2dpipe.simulation.kernel.workspace import WIDTH, Constants, Groups


@inlined
def extra_loss(constants: Constants, log_distance: Lanes, backoff: Lanes) -> Lanes:
    """The extra loss of pairs, from log2 of their squared distances and their senders' backoff, which may be scalar."""
    return at_least(constants.log_breakpoint - log_distance, 0.0) * constants.bend + backoff


@compiled
def set_extra_losses(constants: Constants, n_links: int, n_transmissions: int, groups: Groups) -> None:
    """Fill in `sender_backoff` and `link_extra` for transmissions and links that are sorted by group."""
    # Each sender's entry first holds the squared length of its longest link.
    backoff = groups.sender_backoff
    for sender in range(n_transmissions + WIDTH):
        backoff[sender] = 1
    for link in range(n_links):
        carrier = np.uint64(groups.link_sender[link])
        backoff[carrier] = max(backoff[carrier], groups.length_squared[link])
    for start in range(0, n_transmissions, WIDTH):
        shortfall = at_least(constants.log_full_power_length - log2(load(backoff, start)), 0.0)
        store(backoff, start, shortfall * constants.power_exponent)

    for start in range(0, n_links, WIDTH):
        log_length = log2(at_least(load(groups.length_squared, start), 1.0))
        store(groups.link_extra, start, extra_loss(constants, log_length, spread(0.0)))
    for link in range(n_links):
        groups.link_extra[link] += backoff[np.uint64(groups.link_sender[link])]
