"""Each link's noise and interference under fading that is drawn, as it must be unless it is Rayleigh's.

The gain from the sender in place j to the link in place i is entry i + j of one list. The gains that one link sees are
then independent, which is all that its chance depends on, and a drop needs no draw for every pair. Gains stay
logarithms until they are set against the signal, so that no shadowing is too deep for float32.
"""

import math

import numpy as np

from d2dpipe.simulation.kernel.arithmetic import at_least, exp2, log2
from d2dpipe.simulation.kernel.interference import BLOCK, hearing
from d2dpipe.simulation.kernel.jit import compiled
from d2dpipe.simulation.kernel.lanes import load, spread, store, where
from d2dpipe.simulation.kernel.records import WIDTH, Scene, Workspace

_TO_BITS = 1 / math.log(2)


@compiled
def sum_gains(scene: Scene, n_groups: int, work: Workspace) -> None:
    """Fill in `burden` and `heard`. A vector may write into the next group's links, which come later."""
    groups, gains, half = work.groups, work.gains, scene.half_exponent
    signals = work.gaps
    for place in range(groups.link_starts[n_groups]):
        signals[place] = gains.signal[np.uint64(work.links.request[np.uint64(groups.link[place])])]
    for group in range(n_groups):
        senders_stop = groups.sender_starts[group + 1]
        for start in range(groups.link_starts[group], groups.link_starts[group + 1], WIDTH):
            x, y, own = load(groups.link_x, start), load(groups.link_y, start), load(groups.link_sender, start)
            length, signal = at_least(load(groups.length_squared, start), 1.0), load(signals, start)
            burden = exp2(log2(length) * half + (scene.log_noise_scale * half - signal) * _TO_BITS)
            handicap, n_heard = scene.log_stretch * half - signal, spread(0.0)
            for first in range(groups.sender_starts[group], senders_stop, BLOCK):
                part = spread(0.0)
                for sender in range(first, min(first + BLOCK, senders_stop)):
                    distance, heard = hearing(scene, groups, x, y, own, sender)
                    gain = load(gains.interference, start + sender) + handicap
                    part = part + where(heard, exp2(log2(length / distance) * half + gain * _TO_BITS), 0.0)
                    n_heard = where(heard, n_heard + 1.0, n_heard)
                burden = burden + part
            store(gains.burden, start, burden)
            store(gains.heard, start, n_heard)
