"""The variable that a figure shows, and that `d2dpipe.compare` takes, if the user names none."""

from collections.abc import Callable, Collection

_OFFLOADING = ("p_offload", "p_offload_refined", "p_offload_sim")


def default_variable(
    objectives: Collection[object], count: Callable[[str], int], n_cells: int, preferred: str = "p_offload"
) -> str:
    """What the cells' designs maximise, or else the offloading probability that most of the cells have.

    `count` gives the number of cells that have a number for a variable. If none has, the result is the first choice.
    """
    first = preferred
    if "simulation" in objectives:
        first = "p_offload_sim"
    elif "refined" in objectives:
        first = "p_offload_refined"
    if count(first) == n_cells:
        return first
    # The refined analysis holds wherever the paper's does, but a user may have taken it out of a dataset.
    candidates = sorted(_OFFLOADING[_OFFLOADING.index(first) :], key=lambda name: name == "p_offload")
    best = max(candidates, key=count)
    return best if count(best) else first
