"""Each link's success under fading that is drawn, as it must be unless it is Rayleigh's.

A link reads its signal's gain and then its interferers' from consecutive entries of one list, and the next link starts
one entry later. The gains that one link sees are then independent, which is all that its chance depends on, and a drop
needs no draw for every pair. Gains stay logarithms until they are set against the signal, so that no shadowing is too
deep for float32.

A transmission that picks its slot at random could as well have picked another. Its links may therefore try each slot of
a block, and count with the share of tries that succeed. That keeps the mean and lowers the variance.
"""

import math

import numpy as np

from d2dpipe.simulation.kernel.arithmetic import at_least, exp2, log2
from d2dpipe.simulation.kernel.extra_loss import extra_loss
from d2dpipe.simulation.kernel.interference import BLOCK, hearing
from d2dpipe.simulation.kernel.jit import compiled, inlined
from d2dpipe.simulation.kernel.lanes import Lanes, load, spread, store, where
from d2dpipe.simulation.kernel.records import SPILL, WIDTH, Gains, Groups, Scene

_TO_BITS = 1 / math.log(2)
_BATCH = SPILL // (2 * WIDTH)


@compiled
def sum_gains(scene: Scene, n_slots: int, tries: int, groups: Groups, gains: Gains, spill: np.ndarray) -> None:
    """Fill in `success`, `burden` and `heard`. A vector may write into the next block's links, which come later."""
    half = scene.half_exponent
    for first_slot in range(0, n_slots, tries):
        stop_slot = min(first_slot + tries, n_slots)
        for start in range(groups.link_starts[first_slot], groups.link_starts[stop_slot], WIDTH):
            log_length, passed = log2(at_least(load(groups.length_squared, start), 1.0)), spread(0.0)
            for slot in range(first_slot, stop_slot):
                senders_start, senders_stop = groups.sender_starts[slot], groups.sender_starts[slot + 1]
                entry = start + slot - first_slot
                weakness = log_length * half - load(gains.drawn, entry) * _TO_BITS
                if scene.has_extra_loss:
                    weakness = weakness + load(groups.link_extra, start)
                burden, n_heard = exp2(weakness + scene.log_noise_scale * half * _TO_BITS), spread(0.0)
                weakness = weakness + scene.log_stretch * half * _TO_BITS
                for first in range(senders_start, senders_stop, BLOCK):
                    senders = first, min(first + BLOCK, senders_stop)
                    part, n_in_part = _sum_block(
                        scene, groups, start, senders, weakness, gains.drawn[entry + 1 + first - senders_start :], spill
                    )
                    burden, n_heard = burden + part, n_heard + n_in_part
                passed = where(burden < 1.0, passed + 1.0, passed)
                store(gains.burden, start, burden)
                store(gains.heard, start, n_heard)
            store(groups.success, start, passed / (stop_slot - first_slot))


@inlined
def _sum_block(
    scene: Scene,
    groups: Groups,
    start: int,
    senders: tuple[int, int],
    weakness: Lanes,
    drawn: np.ndarray,
    spill: np.ndarray,
) -> tuple[Lanes, Lanes]:
    """What a range of senders adds to the burden of the links from `start`, and how many of them each hears."""
    x, y, own = load(groups.link_x, start), load(groups.link_y, start), load(groups.link_sender, start)
    # What the receiver's own transmission adds to a burden. From 1 on, the link fails.
    deafening = spread(1.0 if scene.half_duplex else 0.0)
    part, n_heard = spread(0.0), spread(0.0)
    # The processor overlaps the rounds of three short loops far better than those of one long loop.
    for batch in range(senders[0], senders[1], _BATCH):
        size = min(_BATCH, senders[1] - batch)
        for index in range(size):
            distance, heard = hearing(scene, groups, x, y, own, batch + index)
            store(spill, 2 * WIDTH * index, distance)
            # A pair that is not heard adds this in place of its loudness. For the others it is negative.
            store(spill, 2 * WIDTH * index + WIDTH, where(heard, -1.0, where(distance > 0.0, 0.0, deafening)))
        for index in range(size):
            log_distance = log2(load(spill, 2 * WIDTH * index))
            gain = load(drawn, batch - senders[0] + index) * _TO_BITS
            level = weakness + gain - log_distance * scene.half_exponent
            if scene.has_extra_loss:
                level = level - extra_loss(scene, log_distance, groups.sender_backoff[np.uint64(batch + index)])
            store(spill, 2 * WIDTH * index, level)
        for place in range(0, 2 * WIDTH * size, 2 * WIDTH):
            instead = load(spill, place + WIDTH)
            part = part + where(instead < 0.0, exp2(load(spill, place)), instead)
            n_heard = where(instead < 0.0, n_heard + 1.0, n_heard)
    return part, n_heard
