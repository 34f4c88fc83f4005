"""The scope of a dataset, which a user may have selected from, joined with others or added to."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from d2dpipe.figures.checks.scope import Mask, Scope, Showable
from d2dpipe.figures.data.levels import WITHIN_A_CELL, cell_dimensions

if TYPE_CHECKING:
    import xarray as xr


def scope_of_dataset(data: xr.Dataset) -> Scope:
    """The cells of a tidied dataset that have a number, and the variables that each has."""
    dimensions = cell_dimensions(data)
    variables = {}
    for name, values in data.data_vars.items():
        along = next((dimension for dimension in WITHIN_A_CELL if dimension in values.dims), None)
        variables[str(name)] = Showable(values.attrs["long_name"], values.attrs["units"], along)

    nowhere = np.zeros([data.sizes[name] for name in dimensions], bool)

    def known(variable: str) -> Mask:
        if variable not in variables:
            return nowhere
        inner = [name for name in WITHIN_A_CELL if name in data[variable].dims]
        return data[variable].notnull().any(inner).transpose(*dimensions).to_numpy()

    # A variable along `file` may be large, so it tells which cells there are only if no other does.
    telling = [name for name, variable in variables.items() if variable.along is None] or list(variables)
    cells = np.logical_or.reduce([known(name) for name in telling])

    given = frozenset(str(name) for name, values in data.coords.items() if set(values.dims) <= set(dimensions))
    names = [*given, "n_slots"] if "n_slots" in data else given
    coordinates = {name: _on_grid(data, name, dimensions) for name in names}
    return Scope(dimensions, np.asarray(cells), coordinates, given, variables, known)


def _on_grid(data: xr.Dataset, name: str, dimensions: tuple[str, ...]) -> NDArray[Any]:
    """The values as Python objects, with an axis for each dimension."""
    values = data.variables[name].to_base_variable().set_dims(dimensions).to_numpy().astype(object)
    if name == "slots":
        # Slots are stored as text once one of them is `optimal`.
        for index, value in np.ndenumerate(values):
            with suppress(ValueError):
                values[index] = int(value)
    return values
