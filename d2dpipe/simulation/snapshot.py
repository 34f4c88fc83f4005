"""One drop of the simulator in full, for figures."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.general_path import GeneralPath
from d2dpipe.simulation.kernel.records import N_REQUESTS
from d2dpipe.simulation.parts import Integers
from d2dpipe.simulation.preparation import check_drops, prepare
from d2dpipe.simulation.world import World


@dataclass(frozen=True)
class Snapshot:
    """Users, transmissions and links."""

    side: float
    """In m. In the plane it is that of the enlarged window, and a link may cross an edge to the opposite one."""
    user_xy: Floats
    """Of shape (users, 2), in m."""
    requesting: np.ndarray
    """For each user, whether they make a request."""
    self_served: np.ndarray
    """For each user, whether they request a file that is in their own cache."""
    sender: Integers
    """For each transmission, the user who makes it."""
    slot: Integers
    """For each transmission, from 0, or −1 if it is not sent."""
    receiver: Integers
    """For each link, the user who listens."""
    transmission: Integers
    """For each link, the transmission that it listens to."""
    success: np.ndarray
    """For each link, whether it carries the rate."""


def snapshot(q: Floats, c: Floats, world: World, seed: int, drop: int) -> Snapshot:
    """A drop of the general path, with slots and fading drawn even where an estimate would average over them."""
    check_drops(seed, drop, drop + 1)
    path = GeneralPath(world, *prepare(q, c, world), int(seed), shortcuts=False)
    path.run(int(drop))
    requests, count = path.work.requests, path.work.counts[N_REQUESTS]
    requesting, self_served = np.zeros((2, len(path.user_xy)), bool)
    requesting[requests.user[:count]] = True
    self_served[requests.user[:count]] = requests.distance_squared[:count] == 0
    (sender, receiver, transmission), sent = path.links(), path.sent_links()
    success = np.zeros(len(receiver), bool)
    success[sent] = path.work.groups.success[: len(sent)] > 0
    return Snapshot(
        path.side, path.user_xy, requesting, self_served, sender, path.slot, receiver, transmission, success
    )
