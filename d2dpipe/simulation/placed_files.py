"""Hands the caches that a placement has filled to the kernel."""

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.association import USER_BITS, match_given
from d2dpipe.simulation.kernel.compile_cache import ensure_compiled
from d2dpipe.simulation.kernel.workspace import Catalogue, Scene, Workspace
from d2dpipe.simulation.parts import Integers


def match_placed(
    cached: Integers, scene: Scene, catalogue: Catalogue, work: Workspace, seed: int, drop: int, outcome: Floats
) -> None:
    """Draw the requests of the users in `work` and find their links. `cached` has the shape (users, places)."""
    users = np.arange(len(cached))[:, None]
    copies = ((cached << USER_BITS) + users)[cached >= 0]
    copies.sort()
    arguments = (scene, catalogue, work, copies, seed, drop, outcome)
    if not match_given.overloads:
        ensure_compiled(match_given, arguments)
    match_given(*arguments)
