"""Read a sweep back from a dataset, which a user may have selected from, joined with others or added to."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.figures.scope import Scope
from d2dpipe.study.grid.layout import coordinate
from d2dpipe.study.grid.sweep import Sweep

if TYPE_CHECKING:
    import xarray as xr


def tidied(dataset: xr.Dataset) -> xr.Dataset:
    """A copy that has the shape of the workflow's datasets: all is named, and every variable spans every dimension."""
    data = dataset.drop_vars([name for name, values in dataset.data_vars.items() if values.dtype.kind not in "iufb"])
    unlabelled = {name: np.arange(1, size + 1) for name, size in data.sizes.items() if name not in data.coords}
    data = data.assign_coords(unlabelled)
    # A join of numbers with words, as in `slots`, leaves Python objects.
    mixed = [name for name, values in data.coords.items() if values.dtype.kind not in "iufU" and name != "item"]
    data = data.assign_coords({name: data.variables[name].to_base_variable().astype(str) for name in mixed})
    sizes = {name: data.sizes[name] for name in _dimensions(data)}
    data = data.assign({name: v.variable.set_dims(sizes | dict(v.sizes)) for name, v in data.data_vars.items()})
    data = data.copy()
    for name, variable in data.variables.items():
        variable.attrs = _attributes(str(name)) | variable.attrs
    return data


def sweep_of(data: xr.Dataset) -> Sweep:
    """Its values are a dataset's, so a user's own parts and demand are only their labels."""
    axes = {name: tuple(_values(data, name).tolist()) for name in _dimensions(data)}
    fixed = {name: _values(data, name).item() for name in PARAMETERS if name in data.coords and not data[name].ndim}
    return Sweep(axes, {}, fixed, frozenset(axes.keys() | fixed.keys()), ())


def scope_of(data: xr.Dataset) -> Scope:
    dimensions = _dimensions(data)
    units = {str(name): values.attrs["units"] for name, values in data.data_vars.items()}
    per_file = {name: unit for name, unit in units.items() if "file" in data[name].dims}
    per_cell = {name: unit for name, unit in units.items() if name not in per_file}
    known = {name: data[name].notnull().transpose(*dimensions).to_numpy() for name in per_cell}
    nowhere = np.zeros([data.sizes[name] for name in dimensions], bool)
    cells = np.logical_or.reduce(list(known.values())) if known else ~nowhere
    parameters = {}
    for name in (*PARAMETERS, "n_slots"):
        if name in data.variables:
            values = data.variables[name].to_base_variable().copy(data=_values(data, name))
            parameters[name] = values.set_dims(dimensions).to_numpy()
    return Scope(dimensions, cells, parameters, lambda name: known.get(name, nowhere), per_cell, per_file)


def _dimensions(data: xr.Dataset) -> tuple[str, ...]:
    return tuple(str(name) for name in data.dims if name != "file")


def _values(data: xr.Dataset, name: str) -> Any:
    """As Python objects. Slots are stored as text once one of them is `optimal`."""
    values = data[name].to_numpy().astype(object)
    if name == "slots":
        for index, value in np.ndenumerate(values):
            with suppress(ValueError):
                values[index] = int(value)
    return values


def _attributes(name: str) -> dict[str, str]:
    if name in PARAMETERS:
        return coordinate(name, ())[1]
    if name in VARIABLES:
        return VARIABLES[name].attributes
    return {"long_name": name.replace("_", " "), "units": "1"}
