"""What the declarations of parameters and variables say of a name. A dataset may also hold names that have none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.cell.values.kinds import Choice
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.study.datasets.variables import is_in_decibels

if TYPE_CHECKING:
    import xarray as xr

_SIMULATIONS = {formula: name for name, variable in VARIABLES.items() for formula in variable.simulates}


def is_parameter(name: str) -> bool:
    return name in PARAMETERS


def coordinate_behind(name: str) -> str:
    """The coordinate along which a channel's name runs. Only τ, which is 1 over the slots, is not one itself."""
    return "slots" if name == "tau" else name


def symbol_of(name: str) -> str:
    if name in PARAMETERS:
        return PARAMETERS[name].symbol
    return VARIABLES[name].symbol if name in VARIABLES else ""


def chooses_a_part(name: str) -> bool:
    """Whether the values of this coordinate are parts, such as policies."""
    return name in PART_KINDS


def proper_name(name: str, value: str) -> str:
    """How a built-in value is written in prose, as "Poisson" is, or else an empty text."""
    return PARAMETERS[name].legend.proper_names.get(value, "") if name in PARAMETERS else ""


def legend_form(name: str) -> str:
    """The form of a legend's entries, such as "{} duplex", or else an empty text."""
    if name not in PARAMETERS:
        return ""
    parameter = PARAMETERS[name]
    is_a_word = isinstance(parameter.kind, Choice) or name in PART_KINDS
    return parameter.legend.form or (f"{{}} {name}" if is_a_word else "")


def legend_entry(name: str, value: object) -> str:
    """The whole entry of a value that does not follow its parameter's form, or else an empty text."""
    if name not in PARAMETERS:
        return ""
    written = f"{value:g}" if isinstance(value, float) else str(value)
    return PARAMETERS[name].legend.entries.get(written, "")


def quantity_of(variable: str) -> str:
    """The quantity that the variable gives, whatever its method, or else an empty text."""
    if variable not in VARIABLES:
        return ""
    declared = VARIABLES[variable]
    first_version = declared.simulates[0] if declared.simulates else declared.version_of or variable
    return VARIABLES[first_version].long_name


def method_of(variable: str) -> str:
    """How the variable is found, such as "refined analysis", or else an empty text."""
    if variable not in VARIABLES:
        return ""
    return "simulation" if VARIABLES[variable].simulates else VARIABLES[variable].method


def simulation_of(variable: str) -> str | None:
    """The variable that simulates what this formula gives."""
    return _SIMULATIONS.get(variable)


def error_of(variable: str) -> str:
    """The name that the variable's standard error has, if it has one."""
    return f"{variable}_se"


def measure_of(variable: str) -> str:
    """The name of the measure whose mean or percentiles a variable would be, as "rate" is for `rate_sim`."""
    return variable.removesuffix("_percentiles").removesuffix("_sim")


def belongs_to_a_measure(data: xr.Dataset, variable: str) -> bool:
    """Whether the variable is the mean or the percentiles of a measure, of which the dataset has both."""
    both = (f"{measure_of(variable)}_sim", f"{measure_of(variable)}_percentiles")
    return variable in both and all(name in data for name in both)


def share_decibels(data: xr.Dataset, variables: Sequence[str]) -> bool:
    """Whether the axis that these variables share is in decibels. One whose unit is not known follows the others."""
    return any(is_in_decibels(str(data[name].attrs.get("units", ""))) for name in variables)


def is_estimate(data: xr.Dataset, variable: str) -> bool:
    """Whether a variable comes from simulation. One that has no declaration does if its errors are not all 0."""
    if variable in VARIABLES:
        return VARIABLES[variable].simulated and not VARIABLES[variable].error_of
    if variable.endswith("_percentiles") or belongs_to_a_measure(data, variable):
        return True
    error = error_of(variable)
    return error in data and bool((data[error] != 0).where(data[variable].notnull(), False).any())
