"""How long `objective: refined` takes. Planning imports this module, so it imports nothing itself."""

SLOTS_TRIED = 14
"""How many numbers of slots a search typically tries."""


def refined_search_seconds(n_files: int, *, free_caching: bool, free_slots: bool, place_seconds: float) -> float:
    """A central estimate of the core-seconds of `best_by_refined`.

    `place_seconds` is the time of one call of the cell's policy. It is ignored if the caching is searched.
    """
    evaluation = 2e-4 + 5e-7 * n_files
    if free_caching:
        return 0.5 + 2 * SLOTS_TRIED * evaluation if free_slots else 0.25 + 6 * evaluation
    return SLOTS_TRIED * (place_seconds + evaluation) if free_slots else place_seconds + evaluation
