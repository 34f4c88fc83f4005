"""How many drops the search by simulation spends, and how long it takes. This module loads no compiler."""

import math
from dataclasses import dataclass, replace

from d2dpipe.design.refined_cost import refined_search_seconds
from d2dpipe.simulation.sizing import mean_users, seconds_per_drop
from d2dpipe.simulation.world import World

FINAL_HEATS = 10
"""The most times that the finalists are simulated side by side."""

# A drop with more requests is less noisy, so fewer of them give the same precision.
_REQUESTS_FOR_FULL_EFFORT = 1500
_LEAST_DROPS = 2
_SECONDS_PER_TRIAL, _SECONDS_PER_TRIAL_AND_FILE = 0.004, 2e-7
_PLACEMENTS = 10
# Interference costs links × transmissions ÷ slots. In a good design that product is about a tenth of users².
_SPARSENESS = 10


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


def effort_for(world: World) -> Effort:
    """It follows from the world alone, and never from the clock or from `drops`."""
    # The users of a cluster share their luck, and nothing is known of the number of a user's own positions.
    independent = mean_users(world) / (1 + world.positions.cluster_mates(world.side))
    requests = independent * world.behaviour.activity if world.positions.keeps_density else 0
    share = _REQUESTS_FOR_FULL_EFFORT / max(requests, _REQUESTS_FOR_FULL_EFFORT)

    def scaled(*drops: int) -> tuple[int, ...]:
        return tuple(max(math.ceil(count * share), _LEAST_DROPS) for count in drops)

    scan, heat = scaled(24, 128)
    return Effort(scan, scaled(48, 64, 96, 128, 192), scaled(96, 192, 384), heat)


def simulated_search_seconds(
    world: World, n_files: int, *, free_caching: bool, free_slots: bool, place_seconds: float
) -> float:
    """The typical core-seconds of `best_by_simulation`. `place_seconds` is the time of one call of a fixed policy."""
    if not (free_caching or free_slots):
        return place_seconds
    trials, drops = effort_for(world).typical(free_caching=free_caching, free_slots=free_slots)
    sparse = replace(world, network=replace(world.network, n_slots=_SPARSENESS * world.network.n_slots))
    seconds = drops * seconds_per_drop(sparse, n_files) + trials * _SECONDS_PER_TRIAL
    if not free_caching:
        seconds += _PLACEMENTS * place_seconds + trials * n_files * _SECONDS_PER_TRIAL_AND_FILE
    return seconds + refined_search_seconds(
        n_files, free_caching=free_caching, free_slots=free_slots, place_seconds=place_seconds
    )
