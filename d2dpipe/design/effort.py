"""How much the search by simulation tries. This module loads no compiler, since planning imports it."""

import math
from dataclasses import dataclass

from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.size import mean_users

FINAL_HEATS = 10
"""The most times that the finalists are simulated side by side."""

# A drop with more requests is less noisy, so fewer of them give the same precision.
_REQUESTS_FOR_FULL_EFFORT = 1500
_LEAST_DROPS = 2


@dataclass(frozen=True)
class Effort:
    """The drops for each design that is tried, in each stage of the search. A climb has a number for each iteration."""

    scan: int
    shape_climb: tuple[int, ...]
    slot_climb: tuple[int, ...]
    heat: int

    def typical(self, *, free_caching: bool, free_slots: bool) -> tuple[int, int]:
        """How many trials a search makes, and how many drops they take in all."""
        stages = [(FINAL_HEATS * (2 + free_caching * free_slots), self.heat)]
        if free_slots:
            stages += [(5, self.scan), *((3, drops) for drops in self.slot_climb)]
        if free_caching:
            points = 25 if free_slots else 15
            stages += [(25 if free_slots else 7, self.scan), *((points, drops) for drops in self.shape_climb)]
        return sum(trials for trials, _ in stages), sum(trials * drops for trials, drops in stages)


def effort_for(scenario: Scenario) -> Effort:
    """It follows from the scenario alone, and never from the clock or from `drops`."""
    # The users of a cluster share their luck, and nothing is known of the number of a user's own positions.
    independent = mean_users(scenario) / (1 + scenario.positions.cluster_mates(scenario.side))
    requests = independent * scenario.behaviour.activity if scenario.has_known_density else 0
    share = _REQUESTS_FOR_FULL_EFFORT / max(requests, _REQUESTS_FOR_FULL_EFFORT)

    def scaled(*drops: int) -> tuple[int, ...]:
        return tuple(max(math.ceil(count * share), _LEAST_DROPS) for count in drops)

    scan, heat = scaled(24, 128)
    return Effort(scan, scaled(48, 64, 96, 128, 192), scaled(96, 192, 384), heat)
