"""The interference at each link from all other transmissions of its slot, with a gain of its own for every pair.

A measure needs the SINR itself, and not only its side of the threshold, so nothing may be clipped. A link's sum is
therefore kept as its loudest term, a logarithm, and the sum of all terms over that one.
"""

import numpy as np

from d2dpipe.simulation.kernel.arithmetic import at_least, at_most, exp2, log2
from d2dpipe.simulation.kernel.extra_loss import extra_loss
from d2dpipe.simulation.kernel.interference import hearing
from d2dpipe.simulation.kernel.jit import entry_point
from d2dpipe.simulation.kernel.lanes import LANE_NUMBERS, load, spread, store, where
from d2dpipe.simulation.kernel.pair_gains import SILENCE, Draws, pair_log_gains
from d2dpipe.simulation.kernel.records import WIDTH, Groups, Scene


@entry_point
def sum_pairs(scene: Scene, n_slots: int, groups: Groups, draws: Draws, level: np.ndarray, heard: np.ndarray) -> None:
    """Fill in the `level` of each link's interference, which is its log2, and how many transmissions it has `heard`.

    Both have `WIDTH` entries to spare, since a vector may write past its links, into those that come later.
    """
    for slot in range(n_slots):
        for start in range(groups.link_starts[slot], groups.link_starts[slot + 1], WIDTH):
            x, y, own = load(groups.link_x, start), load(groups.link_y, start), load(groups.link_sender, start)
            link = load(LANE_NUMBERS, 0) + start
            loudest, total, n_heard = spread(SILENCE), spread(0.0), spread(0.0)
            for sender in range(groups.sender_starts[slot], groups.sender_starts[slot + 1]):
                distance, is_heard = hearing(scene, groups, x, y, own, sender)
                log_distance = log2(at_least(distance, 1.0))
                extra = extra_loss(scene, log_distance, groups.sender_backoff[np.uint64(sender)])
                loss = log_distance * scene.half_exponent + extra
                term = where(is_heard, pair_log_gains(draws, link, sender) - loss, SILENCE)
                ratio = exp2(at_most(term, loudest) - at_least(term, loudest))
                total = where(term > loudest, total * ratio + 1.0, total + ratio)
                loudest = at_least(term, loudest)
                n_heard = where(is_heard, n_heard + 1.0, n_heard)
            store(level, start, loudest + log2(total))
            store(heard, start, n_heard)
