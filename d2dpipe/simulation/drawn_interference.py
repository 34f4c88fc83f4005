"""The interference from within the square, in a drop that draws a gain for every pair."""

import math

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.compile_cache import call_compiled
from d2dpipe.simulation.kernel.drawn_fading import SILENCE, Draws, sum_pairs
from d2dpipe.simulation.kernel.gain_table import gain_table
from d2dpipe.simulation.kernel.workspace import N_GROUPS, WIDTH, Scene, Workspace
from d2dpipe.simulation.large_drops import sum_large_slots
from d2dpipe.simulation.radio.fading import Fading


def new_draws(fading: Fading, rng: np.random.Generator) -> Draws:
    """An independent gain for every pair of one drop."""
    return Draws(gain_table(fading), key=int(rng.integers(2**63)), listed=np.empty(0, np.float32))


def drawn_interference(scene: Scene, work: Workspace, draws: Draws, *, lumped: bool) -> tuple[Floats, Floats]:
    """ln of each sent link's interference, and the number of transmissions that it hears, in the order of `Groups`.

    The unit of power is what arrives from one step of the lattice away, at full power and on the far slope. Far senders
    are taken in lumps if `lumped`, and one by one otherwise. The numbers heard are for the plane, and hold only there.
    """
    n_slots = int(work.counts[N_GROUPS])
    n_links = work.groups.link_starts[n_slots]
    level, heard = np.empty((2, n_links + WIDTH), np.float32)
    if lumped:
        sum_large_slots(scene, work, draws, level, heard)
    else:
        call_compiled(sum_pairs, scene, n_slots, work.groups, draws, level, heard)
    log_interference = math.log(2) * level[:n_links].astype(np.float64)
    log_interference[level[:n_links] <= SILENCE] = -np.inf
    return log_interference, heard[:n_links]
