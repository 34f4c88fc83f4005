"""Decide which variable holds for which cell. No formula is shown for a model that it does not describe."""

from collections.abc import Mapping

from d2dpipe.cell.parameters import DEFAULTS, PARAMETERS, PART_KINDS
from d2dpipe.cell.values.kinds_of_value import Value
from d2dpipe.cell.variables import VARIABLES

PAPERS_MODEL = {name: DEFAULTS[name] for name, parameter in PARAMETERS.items() if "p_offload" in parameter.breaks}
"""These parameters vary the network, and each stands at the value that the paper assumes."""
DECIDING = (*(name for name, parameter in PARAMETERS.items() if parameter.breaks), "policy", "drops")
"""`holds` reads only these parameters."""

_ASSUMPTIONS = {
    variable: [name for name, parameter in PARAMETERS.items() if variable in parameter.breaks] for variable in VARIABLES
}


def broken_assumptions(variable: str, point: Mapping[str, Value]) -> list[str]:
    """List the parameters whose values in this cell the variable's formula does not describe."""
    changed = [name for name in _ASSUMPTIONS.get(variable, ()) if point[name] != DEFAULTS[name]]
    return [name for name in changed if not _part_keeps(variable, name, point[name])]


def holds(variable: str, point: Mapping[str, Value]) -> bool:
    """Tell whether the variable has a number for the cell with these parameters. Otherwise it is NaN."""
    if variable in VARIABLES and VARIABLES[variable].simulated:
        return bool(point["drops"])
    if variable == "p_offload_bound" and point["policy"] != "optimal":
        return False
    return not broken_assumptions(variable, point)


def _part_keeps(variable: str, parameter: str, value: Value) -> bool:
    return parameter in PART_KINDS and variable in PART_KINDS[parameter].keeps(value)
