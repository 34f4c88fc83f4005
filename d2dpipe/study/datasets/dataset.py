"""Build a sweep's dataset from its layout and its results."""

from typing import Any

import numpy as np
import xarray as xr

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.study.grid.layout import Layout
from d2dpipe.study.grid.results import Results

FORMAT_VERSION = 2


def per_cell_dataset(layout: Layout, results: Results) -> xr.Dataset:
    """All but the variables along `file`, which can be too large to hold."""
    variables = {}
    for name, column in results.columns.items():
        values = column.reshape(layout.shape)
        if VARIABLES[name].whole and not np.isnan(values).any():
            values = values.astype(np.int64)
        variables[name] = (layout.dimensions, values, VARIABLES[name].attributes)
    versions = {f"{package}_version": ", ".join(sorted(found)) for package, found in sorted(results.versions.items())}
    attributes = {"format_version": FORMAT_VERSION, "complete": "yes", **layout.attributes, **versions}
    attributes["known_parameters"] = " ".join(PARAMETERS)
    return xr.Dataset(coords=_coordinates(layout), attrs=attributes).assign(variables)


def _coordinates(layout: Layout) -> dict[str, Any]:
    coordinates: dict[str, Any] = {}
    for name, (values, attributes) in layout.coordinates.items():
        dimensions = [name] if name in layout.dimensions else []
        coordinates[name] = (dimensions, np.array(values if dimensions else values[0]), attributes)
    coordinates["file"] = ("file", np.arange(1, layout.n_files + 1), {"long_name": "file rank", "units": "1"})
    if layout.items:
        ranked = [layout.items.get(demand, ()) for demand in layout.coordinates["demand"][0]]
        names = np.array([[*items, *[""] * (layout.n_files - len(items))] for items in ranked], dtype=object)
        along = (("demand", "file"), names) if "demand" in layout.dimensions else ("file", names[0])
        coordinates["item"] = (*along, {"long_name": "name of the item at this rank", "units": "1"})
    return coordinates
