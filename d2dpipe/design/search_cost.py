"""Estimates of how long the searches take. No search imports this module, so tuning it keeps the stored cells."""

from dataclasses import replace

from d2dpipe.design.effort import effort_for
from d2dpipe.design.slot_search import SLOTS_TRIED
from d2dpipe.simulation.cost import seconds_per_drop
from d2dpipe.simulation.scenario import Scenario

_SECONDS_PER_TRIAL = 0.004
_SECONDS_PER_TRIAL_AND_FILE = 2e-7
_PLACEMENTS = 10
# Interference costs links × transmissions ÷ slots. In a good design that product is about a tenth of users².
_SPARSENESS = 10


def refined_search_seconds(n_files: int, *, free_caching: bool, free_slots: bool, place_seconds: float) -> float:
    """A central estimate of the core-seconds of `best_by_refined`.

    `place_seconds` is the time of one call of the cell's policy. It is ignored if the caching is searched.
    """
    evaluation = 2e-4 + 5e-7 * n_files
    if free_caching:
        return 0.5 + 2 * SLOTS_TRIED * evaluation if free_slots else 0.25 + 6 * evaluation
    return SLOTS_TRIED * (place_seconds + evaluation) if free_slots else place_seconds + evaluation


def simulated_search_seconds(
    scenario: Scenario, n_files: int, *, free_caching: bool, free_slots: bool, place_seconds: float
) -> float:
    """The typical core-seconds of `best_by_simulation`. `place_seconds` is the time of one call of a fixed policy."""
    if not (free_caching or free_slots):
        return place_seconds
    trials, drops = effort_for(scenario).typical(free_caching=free_caching, free_slots=free_slots)
    sparse = replace(scenario, network=replace(scenario.network, n_slots=_SPARSENESS * scenario.network.n_slots))
    seconds = drops * seconds_per_drop(sparse, n_files) + trials * _SECONDS_PER_TRIAL
    if not free_caching:
        seconds += _PLACEMENTS * place_seconds + trials * n_files * _SECONDS_PER_TRIAL_AND_FILE
    return seconds + refined_search_seconds(
        n_files, free_caching=free_caching, free_slots=free_slots, place_seconds=place_seconds
    )
