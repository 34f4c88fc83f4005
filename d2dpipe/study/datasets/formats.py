"""Bring datasets of older formats up to this one, so that a user can join any two and save the result."""

import numpy as np
import xarray as xr

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.study.datasets.layout import coordinate

FORMAT_VERSION = 3

# A dataset lists the parameters that its writer knew in the attribute `known_parameters`. The first two releases did
# not, so their lists stand here. They never change.
_FIRST_RELEASE = """R0 rc beta N_f policy slots cache_size zipf_shift demand density alpha bandwidth power path_loss
noise starts drops world side seed"""
_SECOND_RELEASE = f"""{_FIRST_RELEASE} objective activity willingness duplex nakagami_m shadowing positions cluster_size
cluster_spread scheduler"""
_KNOWN_BY_FORMAT = {1: _FIRST_RELEASE, 2: _SECOND_RELEASE}

_COMPRESSION = ("zlib", "complevel", "shuffle")


def migrated(dataset: xr.Dataset) -> xr.Dataset:
    """Add the parameters that are newer than the dataset, each at the value that the dataset's model had.

    xarray joins datasets only if they have the same coordinates. It fills a missing variable with NaN by itself. A
    parameter that the writer knew, and that a user has dropped since, stays missing: its value could have been any.
    """
    by_format = _KNOWN_BY_FORMAT.get(dataset.attrs.get("format_version", 0))
    known = dataset.attrs.get("known_parameters", by_format)
    if known is None:
        return dataset
    added = {}
    for name, parameter in PARAMETERS.items():
        if name not in known.split() and name not in dataset.variables:
            former_value = parameter.kind.read(parameter.formerly or parameter.default)
            (value,), attributes = coordinate(name, [former_value])
            added[name] = ((), value, attributes)
    current = {"format_version": FORMAT_VERSION, "known_parameters": " ".join(PARAMETERS)}
    return dataset.assign_coords(added).assign_attrs(current)


def joinable(dataset: xr.Dataset) -> xr.Dataset:
    """Set the dataset to be saved in a form that has room for whatever is joined to it.

    xarray saves a joined variable in the type that its first part was read with. That would cut a longer name, and
    turn the NaN of an excluded cell into a whole number. Characters are the one type of text that it sizes afresh.
    """
    dataset = with_numpy_coordinates(dataset).copy()
    for variable in dataset.variables.values():
        kept = {key: variable.encoding[key] for key in _COMPRESSION if key in variable.encoding}
        variable.encoding = kept | ({"dtype": "S1"} if variable.dtype.kind in "OU" else {})
    return dataset


def with_numpy_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """Turn each coordinate into plain numbers or text of a fixed width, if a join has given it another type.

    A `pandas.Index` brings pandas' own types, such as categories, or NumPy's text of variable width.
    """
    plain = {}
    for name in dataset.coords:
        variable = dataset.variables[name]
        if isinstance(variable.dtype, np.dtype) and variable.dtype.kind != "T":
            continue
        values = np.array(variable.values.tolist())
        if values.dtype == object:
            values = values.astype(str)
        plain[name] = (variable.dims, values, variable.attrs)
    return dataset.assign_coords(plain)
