"""Simulates designs side by side, on drops that no reported result uses."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from d2dpipe.design.choice import Design
from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import Shortcut
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.shards import work_of
from d2dpipe.simulation.size import least_transmitter_share, mean_users, users_in_window
from d2dpipe.simulation.statistics.estimator import estimate

FIRST_DROP = 2**62
"""Reported drops count from 0. They are fresh, so the luck that made a design win does not raise its result."""

# Handing a trial to threads takes about as long as this much work.
_WORK_WORTH_THREADS = 4e7
_MOST_ENLARGEMENT = 4


class Trials:
    """Designs that are compared share their drops, so most of the chance in a drop cancels from the comparison."""

    def __init__(self, q: Floats, world: Scenario, seed: int, n_jobs: int, on_drops: Callable[[int], None]) -> None:
        self._q, self._world, self._seed, self._n_jobs, self._on_drops = q, world, seed, n_jobs, on_drops
        self._next_drop = FIRST_DROP
        self._most_users = _MOST_ENLARGEMENT * mean_users(world)

    def admit(self, design: Design) -> None:
        """Try this design and its like, however large a window of the plane they need."""
        if math.isfinite(users := _users(*self._scene(design))):
            self._most_users = max(self._most_users, _MOST_ENLARGEMENT * users)

    def fresh_drops(self, count: int) -> range:
        """Drops that no trial has had."""
        self._next_drop += count
        return range(self._next_drop - count, self._next_drop)

    def values(self, designs: Iterable[Design], drops: range) -> Floats:
        """The offloading probability of each design, or −inf if it would take far longer to simulate than the rest."""
        return np.array([self.value(design, drops) for design in designs])

    def value(self, design: Design, drops: range) -> float:
        """The same for one design."""
        q, c, world = self._scene(design)
        if _users(q, c, world) > self._most_users:
            return -math.inf
        n_jobs = self._n_jobs if len(drops) * work_of(world, len(q)) > _WORK_WORTH_THREADS else 1
        found = estimate([simulate(q, c, world, self._seed, drops.start, drops.stop, n_jobs=n_jobs)])
        self._on_drops(len(drops))
        return 0.0 if math.isnan(found.probability) else found.probability

    def _scene(self, design: Design) -> tuple[Floats, Floats, Scenario]:
        """Files past the last cached one are all alike, so they count as one. A large catalogue then costs nothing."""
        world = replace(self._world, network=replace(self._world.network, n_slots=design.n_slots))
        end = int(np.flatnonzero(design.c)[-1]) + 2
        # Any other placement is shown every file, and may cache one whose c is 0.
        if end >= len(self._q) or Shortcut.CACHES_FOLLOW_POLICY not in world.shortcuts:
            return self._q, design.c, world
        return np.append(self._q[: end - 1], self._q[end - 1 :].sum()), design.c[:end], world


def _users(q: Floats, c: Floats, world: Scenario) -> float:
    """In a drop. The plane's window grows for a design that leaves few transmissions at a rate nearly out of reach."""
    try:
        return users_in_window(q, c, world, least_transmitter_share(q, c, world))
    except ValueError:
        return math.inf
