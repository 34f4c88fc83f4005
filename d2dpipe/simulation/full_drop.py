"""Draws a drop in full, for measures and figures.

Its users, caches and requests are those of the tally's drop of the same number, unless the plane needs a larger window
here. But nothing is averaged: the slots are drawn, and so is an independent gain for every pair.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drop import Drop
from d2dpipe.simulation.general_path import GeneralPath
from d2dpipe.simulation.kernel.outcomes import N_COLUMNS
from d2dpipe.simulation.kernel.preparation import check_drops, prepare
from d2dpipe.simulation.kernel.workspace import N_REQUESTS, Catalogue, Scene
from d2dpipe.simulation.link_sinr import link_sinr
from d2dpipe.simulation.parts import MAX_USERS, Integers
from d2dpipe.simulation.radio.infinite_plane import transmissions_needed
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.size import least_transmitter_share, mean_users

_GAINS = 20
_BITS_PER_DECIBEL = math.log2(10) / 10


@dataclass(frozen=True)
class Ground:
    """What all full drops of one simulation share."""

    world: Scenario
    scene: Scene
    catalogue: Catalogue


def ground_of(q: Floats, c: Floats, world: Scenario) -> Ground:
    """Check and prepare a world and its files. In the plane, the window may have to grow."""
    if world.plane:
        world = replace(world, side=max(world.side, _side_for_outside(q, c, world)))
    # The kernel scales the noise by the SINR threshold. No SINR depends on R0, so the kernel gets a threshold of 1.
    network = world.network
    neutral = replace(network, rate_threshold=network.bandwidth / network.n_slots)
    return Ground(world, *prepare(q, c, replace(world, network=neutral)))


def full_drop(q: Floats, c: Floats, world: Scenario, seed: int, number: int) -> Drop:
    """The drop that a measure gets under this number."""
    check_drops(seed, number, number + 1)
    return FullDrops(ground_of(q, c, world), int(seed)).draw(int(number))


class FullDrops:
    """Draws the drops of one simulation, on one thread."""

    def __init__(self, ground: Ground, seed: int) -> None:
        self.world = ground.world
        self.path = GeneralPath(ground.world, ground.scene, ground.catalogue, seed)
        self.cumulated_caching = np.cumsum(ground.catalogue.files["cached"])

    def draw(self, number: int) -> Drop:
        path, network = self.path, self.world.network
        path.match(number, np.zeros(N_COLUMNS))
        sender, receiver, transmission = path.links()
        slot: Integers = np.empty(0, np.int64)
        sinr: Floats = np.empty(0)
        if receiver.size:
            path.schedule(number)
            slot = path.slot
            sinr = link_sinr(path, number, path.generator(number, _GAINS))

        rate = np.zeros(len(sinr))
        carried = ~np.isnan(sinr)
        rate[carried] = network.bandwidth / network.n_slots * np.logaddexp2(0, sinr[carried] * _BITS_PER_DECIBEL)
        requested, offloaded = self._requests()
        offloaded[receiver] = rate > network.rate_threshold
        in_kernel_order = Drop(
            side=path.side,
            user_xy=path.user_xy,
            cached=self._caches(),
            requested=requested,
            offloaded=offloaded,
            sender=sender,
            slot=slot,
            power=path.power(transmission),
            receiver=receiver,
            transmission=transmission,
            length=self._distances(sender[transmission], receiver),
            sinr=sinr,
            rate=rate,
        )
        return _renumbered(in_kernel_order, path.user_numbers(number))

    def _requests(self) -> tuple[Integers, np.ndarray]:
        """Each user's file or −1, and whether it is in their own cache."""
        requests, count = self.path.work.requests, self.path.work.counts[N_REQUESTS]
        requested = np.full(len(self.path.user_xy), -1)
        requested[requests.user[:count]] = requests.file[:count]
        self_served = np.zeros(len(requested), bool)
        self_served[requests.user[:count]] = requests.distance_squared[:count] == 0
        return requested, self_served

    def _caches(self) -> Integers:
        """Under systematic sampling, a user with the mark U holds the files under U, U + 1, … on the cumulated c."""
        if self.path.cached is not None:
            return self.path.cached
        n_files = len(self.cumulated_caching)
        places = np.arange(min(self.world.network.cache_size, n_files))
        marks = self.path.work.users.marks[: len(self.path.user_xy)]
        # Searching is quickest for rising levels, so each place is one row here.
        files = np.searchsorted(self.cumulated_caching, places[:, None] + marks, side="right").T
        return np.where(files < n_files, files, -1)

    def _distances(self, users: Integers, others: Integers) -> Floats:
        """In m. In the plane, they are the shorter way round the window."""
        gaps = self.path.user_xy.take(users, axis=0) - self.path.user_xy.take(others, axis=0)
        if self.world.plane:
            gaps -= self.path.side * np.round(gaps / self.path.side)
        return np.sqrt(gaps[:, 0] ** 2 + gaps[:, 1] ** 2)


def _renumbered(drop: Drop, user_numbers: Integers) -> Drop:
    """The drop with its users under these numbers. The kernel sorts by file, so its first link is no typical one."""
    users = _inverse(user_numbers)
    sender, receiver = user_numbers[drop.sender], user_numbers[drop.receiver]
    # A helper's transmissions keep their order. With no two keys equal, any way of sorting gives the same result.
    transmissions = np.argsort(sender * len(sender) + np.arange(len(sender)))
    links = np.argsort(receiver)
    return Drop(
        side=drop.side,
        user_xy=drop.user_xy.take(users, axis=0),
        cached=drop.cached.take(users, axis=0),
        requested=drop.requested[users],
        offloaded=drop.offloaded[users],
        sender=sender[transmissions],
        slot=drop.slot[transmissions],
        power=drop.power[transmissions],
        receiver=receiver[links],
        transmission=_inverse(transmissions)[drop.transmission[links]],
        length=drop.length[links],
        sinr=drop.sinr[links],
        rate=drop.rate[links],
    )


def _inverse(permutation: Integers) -> Integers:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


def _side_for_outside(q: Floats, c: Floats, world: Scenario) -> float:
    """The side in m from which a window holds enough transmissions to stand in for those beyond it."""
    share = least_transmitter_share(q, c, world)
    if share == 0:
        return 0.0
    # A measure may look at the links alone, however few of the requests have one.
    users = transmissions_needed(world.network.path_loss_exponent, linked=1.0) / share
    if users > max(MAX_USERS, mean_users(world)):
        raise ValueError(
            "with this caching so few users transmit that the SINR in `world: plane` needs more than 2 million users "
            "a drop: raise `rc`, `activity` or `willingness`, or use `world: cell`"
        )
    return math.sqrt(users / world.network.density)
