"""Find a baseline's cells in a dataset, from what a user wrote."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.study.datasets.meant_labels import is_meant
from d2dpipe.support.messages import unknown

_MOST_LISTED = 20
_EXAMPLE = '{"policy": "popularity"}'


def baseline_positions(values: xr.DataArray, baseline: object) -> dict[Hashable, int]:
    """Give the baseline's position along each dimension that it picks from.

    A name may be a dimension, or a coordinate along one, such as a parameter that cases set. Raises ValueError unless
    all the names together pick exactly one position.
    """
    if isinstance(baseline, str) or callable(baseline):
        baseline = {_home_of(baseline, values): baseline}
    if not isinstance(baseline, Mapping) or not baseline:
        raise ValueError(f"baseline: must be a mapping from dimensions to values, such as {_EXAMPLE}")
    picked = xr.Variable((), True)
    for name, wanted in baseline.items():
        try:
            picked = picked & _matches(values, name, wanted)
        except ValueError as error:
            raise ValueError(f"baseline.{name}: {error}") from None

    names = " and ".join(map(str, baseline))
    if not picked.dims:
        dimensions = ", ".join(map(str, values.dims)) or "none"
        raise ValueError(f"baseline: all cells have the same {names}; pick along a dimension. There are: {dimensions}")
    positions = np.argwhere(picked.to_numpy())
    if len(positions) == 0:
        raise ValueError(f"baseline: no cell has these values of {names} together")
    if len(positions) > 1:
        along = " and ".join(map(str, picked.dims))
        raise ValueError(f"baseline: {len(positions)} positions along {along} have this {names}; it must pick just one")
    return dict(zip(picked.dims, positions[0].tolist(), strict=True))


def _home_of(label: object, values: xr.DataArray) -> Hashable:
    """As in a figure, a baseline that is just a name is the case of that label, or else the policy."""
    labelled = [name for name in values.dims if name not in PARAMETERS and values[name].dtype.kind in "OUT"]
    for dimension in labelled:
        if label in values[dimension].to_numpy().tolist():
            return dimension
    policy_varies = "policy" in values.coords and values["policy"].ndim > 0
    # Where no policy can be meant, the error should list the cases.
    return labelled[0] if labelled and not policy_varies else "policy"


def _matches(values: xr.DataArray, name: Hashable, wanted: object) -> xr.Variable:
    """Tell where a coordinate has the wanted value.

    A dimension without a coordinate is numbered from 0, as in xarray.
    """
    if name not in values.coords and name not in values.dims:
        varying = [other for other in (*values.dims, *values.coords) if values[other].dims]
        raise ValueError(unknown("dimension", name, map(str, varying)))
    coordinate = values[name]
    labels = coordinate.to_numpy().ravel().tolist()
    wanted = _one_value(wanted)
    # A label is tried as it is first, since the file or the function behind it may be gone.
    found = [label == wanted for label in labels]
    if not any(found):
        meant = PARAMETERS[name].kind.read(wanted) if isinstance(name, str) and name in PARAMETERS else wanted
        found = [is_meant(label, meant) for label in labels]
    if not any(found):
        present = list(dict.fromkeys(f"{label:.15g}" if isinstance(label, float) else str(label) for label in labels))
        if len(present) > _MOST_LISTED:
            present[_MOST_LISTED:] = ["…"]
        shown = getattr(wanted, "__name__", wanted)
        raise ValueError(f"{shown} is not in the dataset, whose values of {name} are: {', '.join(present)}")
    return xr.Variable(coordinate.dims, np.reshape(found, coordinate.shape))


def _one_value(wanted: object) -> object:
    """Give a plain value, also for an array or a list of one."""
    if not isinstance(wanted, list | tuple | set) and not hasattr(wanted, "__array__"):
        return wanted
    items = np.ravel(np.array(list(wanted) if isinstance(wanted, set) else wanted, dtype=object)).tolist()
    if len(items) != 1:
        raise ValueError(f"must be one value, not {len(items)}")
    return items[0]
