"""Give a dataset that a user has worked on the shape and the attributes of one that the workflow writes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.figures.data.levels import cell_dimensions
from d2dpipe.figures.words.meanings import belongs_to_a_measure, measure_of
from d2dpipe.study.datasets.layout import coordinate


def tidied(dataset: xr.Dataset) -> xr.Dataset:
    """A copy in which all is named truly, and every variable holds numbers for every cell."""
    not_numbers = [name for name, values in dataset.data_vars.items() if values.dtype.kind not in "iufb"]
    data = dataset.drop_vars(not_numbers)
    data = _with_plain_coordinates(data)
    data = _spread_over_cells(data).copy()
    attributes = {name: _true_attributes(str(name), data) for name in data.variables}
    for name, variable in data.variables.items():
        variable.attrs = attributes[name]
    return data


def _with_plain_coordinates(data: xr.Dataset) -> xr.Dataset:
    """Number each dimension that has no coordinate, and turn to text what a join of numbers with words has mixed."""
    numbered = {name: np.arange(1, size + 1) for name, size in data.sizes.items() if name not in data.coords}
    mixed = [name for name, values in data.coords.items() if values.dtype.kind not in "iufbU" and name != "item"]
    as_text = {name: data.variables[name].to_base_variable().astype(str) for name in mixed}
    return data.assign_coords(numbered | as_text)


def _spread_over_cells(data: xr.Dataset) -> xr.Dataset:
    sizes = {name: data.sizes[name] for name in cell_dimensions(data)}
    spread = {name: values.variable.set_dims(sizes | dict(values.sizes)) for name, values in data.data_vars.items()}
    return data.assign(spread)


def _true_attributes(name: str, data: xr.Dataset) -> dict[str, Any]:
    """The attributes of a variable or a coordinate, with any that are missing filled in."""
    attributes = dict(data[name].attrs)
    declared = _declared_attributes(name)
    if declared and not _is_no_longer_a_probability(data[name], declared["long_name"]):
        return declared | attributes
    if name in data.coords:
        return {"long_name": "file rank" if name == "file" else name, "units": ""} | attributes
    if belongs_to_a_measure(data, name):
        return {"long_name": measure_of(name), "units": ""} | attributes
    return {"long_name": name.replace("_", " "), "units": ""} | _without_inherited(name, data)


def _declared_attributes(name: str) -> dict[str, str]:
    if name in PARAMETERS:
        _, attributes = coordinate(name, ())
        return attributes
    return VARIABLES[name].attributes if name in VARIABLES else {}


def _is_no_longer_a_probability(values: xr.DataArray, long_name: str) -> bool:
    """Whether a user has put something else under a probability's name. An estimate may stray a little beyond 1."""
    return "probability" in long_name and bool((abs(values) > 1.5).any())


def _without_inherited(name: str, data: xr.Dataset) -> dict[str, Any]:
    """The attributes of a variable, but for those that it took from what it was derived from.

    xarray keeps attributes through arithmetic, so `100 * ds.p_offload` still calls itself a probability. Of two
    operands it keeps what they agree on, so a ratio of two rates has no `long_name` and is still in bit/s.
    """
    attributes = dict(data[name].attrs)
    origins = _possible_origins(name, data)
    if "long_name" in attributes:
        origins = [origin for origin in origins if origin.get("long_name") == attributes["long_name"]]
    for key in ("long_name", "units", "symbol"):
        if any(key in origin and origin[key] == attributes.get(key) for origin in origins):
            del attributes[key]
    return attributes


def _possible_origins(name: str, data: xr.Dataset) -> list[Mapping[str, Any]]:
    """The attributes of all that a variable may come from. A dataset lists its variables as they were added."""
    names = list(data.data_vars)
    earlier = [data[other].attrs for other in names[: names.index(name)]]
    declared = [_declared_attributes(other) for other in (*PARAMETERS, *VARIABLES)]
    return [*declared, *earlier, *(values.attrs for values in data.coords.values())]
