"""What a figure reads from a dataset: its levels and numbers, the grid that it records, and how its variables relate.

A level is one value of a coordinate. A dataset may also hold variables and coordinates that have no declaration.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from d2dpipe.cell.parameters import MAX_DROPS, PARAMETERS
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.model.network import Floats
from d2dpipe.study.datasets.layout import OWN_ARGUMENT
from d2dpipe.study.datasets.variables import is_in_decibels

if TYPE_CHECKING:
    import xarray as xr


WITHIN_A_CELL = ("file", "percentile", "block")
"""The dimensions along which one cell has several numbers."""

_SIMULATIONS = {formula: name for name, variable in VARIABLES.items() for formula in variable.simulates}


@dataclass(frozen=True)
class RecordedGrid:
    """The grid of the sweep that made a dataset. It is empty if the dataset has lost its attributes."""

    values: Mapping[str, list[Any]]
    """The values of each parameter and own argument as a config writes them, and the labels of all cases."""
    cases: Mapping[str, set[str]]
    """For each dimension of cases, the parameters and own arguments that its cases set."""

    @classmethod
    def of(cls, data: xr.Dataset) -> RecordedGrid:
        grid = json.loads(data.attrs.get("config", "{}")).get("grid", {})
        values: dict[str, list[Any]] = {}
        cases = {}
        for name, entry in grid.items():
            if name not in PARAMETERS and isinstance(entry, dict):
                values[name] = list(entry)
                cases[name] = {key for case in entry.values() for key in case}
                values |= {key: [case[key] for case in entry.values() if key in case] for key in cases[name]}
            else:
                values[name] = entry if isinstance(entry, list) else [entry]
        if "drops" not in grid and "precision" in values:
            # A config leaves out the drops that follow from a precision.
            implied = [MAX_DROPS if precision else 0 for precision in values["precision"]]
            values["drops"] = [*values.get("drops", []), *implied]
        return cls(values, cases)


def cell_dimensions(data: xr.Dataset) -> tuple[str, ...]:
    """The dimensions that tell one cell from another."""
    return tuple(str(name) for name in data.dims if name not in WITHIN_A_CELL)


def levels(data: xr.Dataset, name: str | None) -> list[Any]:
    """The values of a coordinate. A semantic that is not in use has the one level None."""
    if name is None:
        return [None]
    return list(data[name].to_numpy().ravel().tolist())


def is_left_out(level: object) -> bool:
    """Whether a level says that its case leaves an own argument to the function's default."""
    return level is None or level == "" or (isinstance(level, float) and math.isnan(level))


def at_level(data: xr.Dataset, name: str | None, index: int) -> xr.Dataset:
    """The part of the data at one level of a coordinate."""
    if name is None:
        return data
    return data.isel(dict.fromkeys(data[name].dims, index))


def numbers(part: xr.Dataset, name: str) -> Floats:
    """The values of one series, in one row."""
    return part[name].to_numpy().ravel().astype(float)


def own_arguments_of(data: xr.Dataset) -> list[str]:
    """The coordinates that are arguments of the user's own functions."""
    return [str(name) for name, values in data.coords.items() if values.attrs.get("role") == OWN_ARGUMENT]


def is_parameter(name: str) -> bool:
    return name in PARAMETERS


def coordinate_behind(name: str) -> str:
    """The coordinate along which this name runs. Only τ, which is 1 over the slots, is not one itself."""
    return "slots" if name == "tau" else name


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
