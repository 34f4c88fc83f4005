"""The interference from beyond the plane's window, under Rayleigh fading.

It spares a link with probability e^(−φT̄), where T̄ is the mean number of transmissions in a window. Putting the
drop's own number in its place would be biased, the more so as that number also sets the interference from nearby.
Instead each other transmission in the window takes φ off its factor 1 − a, where a is its chance to break the link.
For Poisson transmissions the mean of Π(1 − a − φ) is exactly that of Π(1 − a) times e^(−φT̄). It is computed as
(1 − φ)^T·Π(1 − a/(1 − φ)).
"""

import math

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, inlined
from d2dpipe.simulation.kernel.records import OUTSIDE_SPAN, OUTSIDE_STEPS, Scene, Workspace

HORIZON_SQUARED = 2.0**62
"""(side/2)², the distance up to which interferers are counted one by one."""

_NEGLIGIBLE = 1e-12


@inlined
def _phi(scene: Scene, length_squared: float, link_extra: float) -> float:
    """φ. The horizon lies beyond any breakpoint, so only the link's own signal has an extra loss."""
    log_x = math.log(HORIZON_SQUARED / length_squared) - scene.log_stretch
    log_x -= link_extra * (math.log(2) / scene.half_exponent)
    position = (log_x + OUTSIDE_SPAN) * (OUTSIDE_STEPS / (2 * OUTSIDE_SPAN))
    index = int(min(max(position, 0.0), OUTSIDE_STEPS - 1.0))
    low, high = scene.outside[index], scene.outside[index + 1]
    return math.exp(low + (position - index) * (high - low))


@compiled
def weigh_outside(scene: Scene, n_links: int, n_transmissions: int, work: Workspace) -> None:
    """Multiply each link's `success` by its chance against the outside, and correct its `clash`."""
    groups, links, sent = work.groups, work.links, work.users.sent
    for place in range(n_links):
        link = np.uint64(groups.link[place])
        helper = np.uint64(links.helper[np.uint64(links.transmission[link])])
        receiver = np.uint64(work.requests.user[np.uint64(links.request[link])])
        # The link's own two ends are there because the link is, and say nothing of the density.
        others = n_transmissions - sent[helper] - sent[receiver]
        phi = _phi(scene, groups.length_squared[place], groups.link_extra[place])
        if phi >= 1:
            groups.success[place] *= others == 0 and phi < scene.hopeless_outside
            continue
        spared = math.exp(others * math.log(1 - phi))
        groups.success[place] *= spared if spared > _NEGLIGIBLE else 0.0
        if others > 0 and spared > _NEGLIGIBLE:
            groups.clash[place] /= 1 - phi
