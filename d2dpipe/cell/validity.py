"""Which variable holds for which cell. No formula is shown for a model that it does not describe."""

from collections.abc import Mapping
from typing import Any

from d2dpipe.cell.variables import SIMULATED

PAPERS_MODEL = {
    "activity": 1,
    "willingness": 1,
    "duplex": "full",
    "nakagami_m": 1,
    "shadowing": 0,
    "positions": "poisson",
    "scheduler": "random",
}
_ASSUMES = {
    "p_offload": tuple(PAPERS_MODEL),
    "p_offload_bound": tuple(PAPERS_MODEL),
    "p_offload_refined": ("nakagami_m", "shadowing", "positions", "scheduler"),
    "p_hit": ("positions",),
    "transmitter_density": ("activity", "willingness", "positions"),
}
"""For each formula, the parameters that must be as in the paper's model."""
_SEND_EVERYTHING = ("random", "spaced")
"""Any other scheduler may leave transmissions unsent."""
DECIDING = (*PAPERS_MODEL, "policy", "objective", "drops")
"""The parameters that `holds` reads."""


def broken_assumptions(variable: str, point: Mapping[str, Any]) -> list[str]:
    return [name for name in _ASSUMES.get(variable, ()) if point[name] != PAPERS_MODEL[name]]


def holds(variable: str, point: Mapping[str, Any]) -> bool:
    """Whether the variable has a number for the cell with these parameters. Otherwise it is NaN."""
    if variable in SIMULATED:
        return bool(point["drops"])
    if variable == "p_offload_bound" and (point["policy"], point["objective"]) != ("optimal", "paper"):
        return False
    if variable == "transmitter_density" and point["scheduler"] not in _SEND_EVERYTHING:
        return False
    return not broken_assumptions(variable, point)
