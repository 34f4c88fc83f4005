"""Bring a dataset of an earlier format up to the current one."""

import xarray as xr

from d2dpipe.cell.parameters import DEFAULTS
from d2dpipe.study.datasets.dataset import FORMAT_VERSION
from d2dpipe.study.grid.layout import coordinate

_NEW_IN_FORMAT_2 = (
    "objective",
    "activity",
    "willingness",
    "duplex",
    "nakagami_m",
    "shadowing",
    "positions",
    "cluster_size",
    "cluster_spread",
    "scheduler",
)


def migrated(dataset: xr.Dataset) -> xr.Dataset:
    """The same values, with the parameters that were added since. Their defaults are the model that format 1 used.

    xarray joins datasets only if they have the same coordinates. It fills a missing variable with NaN by itself.
    """
    if dataset.attrs.get("format_version") != 1:
        return dataset
    added = {}
    for name in _NEW_IN_FORMAT_2:
        if name not in dataset.variables:
            (value,), attributes = coordinate(name, [DEFAULTS[name]])
            added[name] = ((), value, attributes)
    return dataset.assign_coords(added).assign_attrs(format_version=FORMAT_VERSION)
