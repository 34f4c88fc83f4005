"""Figures and `d2dpipe.compare` agree here on which variable is the default, and on which are in decibels.

Planning checks the figures with this, so it must not load xarray.
"""

import re
from collections.abc import Callable, Collection

from d2dpipe.cell.parameters import PARAMETERS

DECIBELS = "dB"

_PAPER = "p_offload"
_REFINED = "p_offload_refined"
_SIMULATED = "p_offload_sim"
# The refined analysis holds wherever the paper's does, but a user may have taken it out of a dataset.
_FALLBACKS = {_PAPER: (_REFINED, _SIMULATED, _PAPER), _REFINED: (_REFINED, _SIMULATED), _SIMULATED: (_SIMULATED,)}


def default_variable(values: Callable[[str], Collection[object]], count: Callable[[str], int], n_cells: int) -> str:
    """Find the offloading probability that suits some cells.

    If none of them has a number, it is the one that was wanted.

    `values` gives the distinct values of a parameter in the cells, and `count` the cells that have a variable.
    """
    wanted = _wanted_variable(values)
    if count(wanted) == n_cells:
        return wanted
    most_complete = max(_FALLBACKS[wanted], key=count)
    return most_complete if count(most_complete) else wanted


def is_in_decibels(units: str) -> bool:
    """Tell whether the unit is dB, or dB over a reference, as dBm and dBW are.

    A ratio of two such values means nothing, and their difference is in dB.
    """
    return re.fullmatch(r"dB[a-z]?(/Hz)?", units.strip(), re.IGNORECASE) is not None


def _wanted_variable(values: Callable[[str], Collection[object]]) -> str:
    """Tell what the cells' designs maximise, unless that ignores something in which the cells differ."""
    objectives = values("objective")
    if "simulation" in objectives:
        return _SIMULATED
    ignored = [name for name, parameter in PARAMETERS.items() if _PAPER in parameter.ignored_by]
    if "refined" in objectives or any(len(values(name)) > 1 for name in ignored):
        return _REFINED
    return _PAPER
