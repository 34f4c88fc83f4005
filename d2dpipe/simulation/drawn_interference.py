"""The interference from within the square, in a drop that draws an independent gain for every pair."""

import math

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.compile_cache import ensure_compiled
from d2dpipe.simulation.fading import Fading
from d2dpipe.simulation.kernel.every_pair import Sums, sum_pairs
from d2dpipe.simulation.kernel.records import N_GROUPS, WIDTH, Scene, Workspace

# Gains are drawn for about this many pairs at a time, so that memory does not grow as the square of the users.
_PAIRS_A_PIECE = 2**17


def drawn_interference(
    scene: Scene, work: Workspace, fading: Fading, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """ln of each sent link's interference, and the number of transmissions that it hears, in the order of `Groups`.

    The unit of power is what arrives from one step of the lattice away, at full power and on the far slope.
    """
    groups, n_slots = work.groups, work.counts[N_GROUPS]
    senders_in_slot = np.diff(groups.sender_starts[: n_slots + 1])
    links_in_slot = np.diff(groups.link_starts[: n_slots + 1])
    pairs_before = np.concatenate(([0], np.cumsum(senders_in_slot.repeat(links_in_slot), dtype=np.int64)))
    n_links = len(pairs_before) - 1

    sums = Sums(*np.zeros((3, n_links + WIDTH), np.float32))
    first = 0
    while first < n_links:
        filling = int(np.searchsorted(pairs_before, pairs_before[first] + _PAIRS_A_PIECE))
        stop = min(max(filling, first + WIDTH), n_links)
        n_pairs = int(pairs_before[stop] - pairs_before[first])
        arguments = (scene, groups, first, stop, fading.log_gains(rng, n_pairs + WIDTH, dtype=np.float32), sums)
        if not sum_pairs.overloads:
            ensure_compiled(sum_pairs, arguments)
        sum_pairs(*arguments)
        first = stop

    loudest, total, heard = (values[:n_links].astype(np.float64) for values in sums)
    with np.errstate(divide="ignore"):
        return loudest * math.log(2) + np.log(total), heard
