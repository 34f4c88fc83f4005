"""How much the searches try. This module loads no compiler, since planning imports it."""

import math
from dataclasses import dataclass

from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.size import mean_users

SLOTS_TRIED = 14
"""How many numbers of slots the refined search typically tries."""
FINAL_HEATS = 10
"""The most times that the finalists are simulated side by side."""

# A drop with more requests is less noisy, so fewer of them give the same precision.
_REQUESTS_FOR_FULL_EFFORT = 1500
_LEAST_DROPS = 2


@dataclass(frozen=True)
class Effort:
    """The drops for each design that is tried, in each stage of the search."""

    scan: int
    shape_rounds: tuple[int, ...]
    slot_rounds: tuple[int, ...]
    heat: int

    def typical(self, *, free_caching: bool, free_slots: bool) -> tuple[int, int]:
        """How many trials a search makes, and how many drops they take in all."""
        stages = [(FINAL_HEATS * (2 + free_caching * free_slots), self.heat)]
        if free_slots:
            stages += [(5, self.scan), *((3, drops) for drops in self.slot_rounds)]
        if free_caching:
            points = 25 if free_slots else 15
            stages += [(25 if free_slots else 7, self.scan), *((points, drops) for drops in self.shape_rounds)]
        return sum(trials for trials, _ in stages), sum(trials * drops for trials, drops in stages)


def effort_for(world: Scenario) -> Effort:
    """It follows from the world alone, and never from the clock or from `drops`."""
    # The users of a cluster share their luck, and nothing is known of the number of a user's own positions.
    independent = mean_users(world) / (1 + world.positions.cluster_mates(world.side))
    requests = independent * world.behaviour.activity if world.has_known_density else 0
    share = _REQUESTS_FOR_FULL_EFFORT / max(requests, _REQUESTS_FOR_FULL_EFFORT)

    def scaled(*drops: int) -> tuple[int, ...]:
        return tuple(max(math.ceil(count * share), _LEAST_DROPS) for count in drops)

    scan, heat = scaled(24, 128)
    return Effort(scan, scaled(48, 64, 96, 128, 192), scaled(96, 192, 384), heat)
