"""The interference at each link from all other transmissions of its slot, with a gain of its own for every pair.

A measure needs the SINR itself, and not only its side of the threshold, so nothing may be clipped. A link's sum is
therefore kept as its loudest term, a logarithm, and the sum of all terms over that one.
"""

import math
from typing import NamedTuple

import numpy as np

from d2dpipe.simulation.kernel.arithmetic import at_least, exp2, log2
from d2dpipe.simulation.kernel.extra_loss import extra_loss, set_extra_losses
from d2dpipe.simulation.kernel.grouping import sort_by_group
from d2dpipe.simulation.kernel.interference import hearing
from d2dpipe.simulation.kernel.jit import entry_point
from d2dpipe.simulation.kernel.lanes import load, spread, store, where
from d2dpipe.simulation.kernel.records import N_GROUPS, N_LINKS, N_TRANSMISSIONS, WIDTH, Groups, Scene, Workspace

_TO_BITS = 1 / math.log(2)
_SILENCE = -1e30


class Sums(NamedTuple):
    """For each link, in the order of `Groups`. Its interference is 2^loudest · total."""

    loudest: np.ndarray
    total: np.ndarray
    heard: np.ndarray
    """How many transmissions disturb the link."""


@entry_point
def sort_by_slot(scene: Scene, work: Workspace) -> None:
    """Fill in `work.groups` from the slots that a scheduler has picked."""
    n_links, n_transmissions = work.counts[N_LINKS], work.counts[N_TRANSMISSIONS]
    # One more group holds the transmissions that are not sent.
    sort_by_group(work.counts[N_GROUPS] + 1, n_links, n_transmissions, work)
    if scene.has_extra_loss:
        set_extra_losses(scene, n_links, n_transmissions, work.groups)


@entry_point
def sum_pairs(scene: Scene, groups: Groups, first: int, stop: int, log_gains: np.ndarray, sums: Sums) -> None:
    """Fill in the sums of the links `first` to `stop` − 1.

    `log_gains` has an entry for each pair of such a link and a transmission of its slot. It and the sums have `WIDTH`
    entries to spare, since a vector may read and write past its links, into those that come later.
    """
    start, slot, entry = first, 0, 0
    while start < stop:
        while groups.link_starts[slot + 1] <= start:
            slot += 1
        count = min(WIDTH, stop - start, groups.link_starts[slot + 1] - start)
        x, y, own = load(groups.link_x, start), load(groups.link_y, start), load(groups.link_sender, start)
        loudest, total, n_heard = spread(_SILENCE), spread(0.0), spread(0.0)
        for sender in range(groups.sender_starts[slot], groups.sender_starts[slot + 1]):
            distance, heard = hearing(scene, groups, x, y, own, sender)
            log_distance = log2(at_least(distance, 1.0))
            loss = log_distance * scene.half_exponent + extra_loss(scene, log_distance, groups.sender_backoff[sender])
            level = where(heard, load(log_gains, entry) * _TO_BITS - loss, _SILENCE)
            is_louder = level > loudest
            ratio = exp2(where(is_louder, loudest - level, level - loudest))
            total = where(is_louder, total * ratio + 1.0, where(heard, total + ratio, total))
            loudest = where(is_louder, level, loudest)
            n_heard = where(heard, n_heard + 1.0, n_heard)
            entry += count
        store(sums.loudest, start, loudest)
        store(sums.total, start, total)
        store(sums.heard, start, n_heard)
        start += count
