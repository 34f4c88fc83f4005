"""Designs that are simulated side by side, on drops that no reported result uses, and the final among the best."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from d2dpipe.design.interfaces import Design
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

_LEAST_HEATS = 4
# In standard errors of the difference between two designs.
_CLEARLY_BETTER, _HOPELESS = 2, 5


class Trials:
    """Designs that are compared share their drops, so most of the chance in a drop cancels from the comparison."""

    def __init__(self, q: Floats, scenario: Scenario, seed: int, n_jobs: int, on_drops: Callable[[int], None]) -> None:
        self._q, self._scenario, self._seed, self._n_jobs, self._on_drops = q, scenario, seed, n_jobs, on_drops
        self._next_drop = FIRST_DROP
        self._most_users = _MOST_ENLARGEMENT * mean_users(scenario)

    def admit(self, design: Design) -> None:
        """Try this design and its like, however large a window of the plane they need."""
        if math.isfinite(users := _users(*self._to_simulate(design))):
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
        q, c, scenario = self._to_simulate(design)
        if _users(q, c, scenario) > self._most_users:
            return -math.inf
        n_jobs = self._n_jobs if len(drops) * work_of(scenario, len(q)) > _WORK_WORTH_THREADS else 1
        found = estimate([simulate(q, c, scenario, self._seed, drops.start, drops.stop, n_jobs=n_jobs)])
        self._on_drops(len(drops))
        return 0.0 if math.isnan(found.probability) else found.probability

    def _to_simulate(self, design: Design) -> tuple[Floats, Floats, Scenario]:
        """q, c and the scenario for a design.

        Files past the last cached one are all alike, so they count as one. A large catalogue then costs nothing.
        """
        scenario = replace(self._scenario, network=replace(self._scenario.network, n_slots=design.n_slots))
        end = int(np.flatnonzero(design.c)[-1]) + 2
        # Any other placement is shown every file, and may cache one whose c is 0.
        if end >= len(self._q) or Shortcut.CACHES_FOLLOW_POLICY not in scenario.shortcuts:
            return self._q, design.c, scenario
        return np.append(self._q[: end - 1], self._q[end - 1 :].sum()), design.c[:end], scenario


def _users(q: Floats, c: Floats, scenario: Scenario) -> float:
    """The users in a drop.

    The plane's window grows for a design that leaves few transmissions at a rate nearly out of reach.
    """
    try:
        return users_in_window(q, c, scenario, least_transmitter_share(q, c, scenario))
    except ValueError:
        return math.inf


def winner(designs: Sequence[Design], heat: Callable[[list[Design]], Floats], most_heats: int) -> Design:
    """The best of those that are clearly better than the first design, or else the first.

    `heat(designs)` simulates them side by side on fresh drops, and gives −inf for one that it cannot simulate.
    """
    distinct: dict[tuple[int, bytes], Design] = {}
    for design in designs:
        distinct.setdefault((design.n_slots, design.c.tobytes()), design)
    running = list(distinct.values())
    heats = np.empty((0, len(running)))
    while len(running) > 1 and len(heats) < most_heats:
        heats = np.vstack([heats, heat(running)])
        staying = np.isfinite(heats[-1])
        if not staying.any():
            return designs[0]
        if len(heats) >= _LEAST_HEATS:
            leader = heats[:, [heats.sum(axis=0).argmax()]]
            staying = ~_above_zero(leader - heats, _HOPELESS)
        running, heats = [design for design, stays in zip(running, staying, strict=True) if stays], heats[:, staying]
    totals = heats.sum(axis=0)
    if len(running) > 1 and running[0] is designs[0]:
        totals[1:][~_above_zero(heats[:, 1:] - heats[:, :1], _CLEARLY_BETTER)] = -math.inf
    return running[totals.argmax()]


def _above_zero(leads: Floats, standard_errors: float) -> np.ndarray:
    """For each column of leads in the heats, whether their mean is so many standard errors above 0."""
    return leads.mean(axis=0) > standard_errors * leads.std(axis=0, ddof=1) / math.sqrt(len(leads))
