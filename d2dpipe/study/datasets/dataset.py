"""Build a sweep's dataset from its layout and its results."""

import json
from typing import Any

import numpy as np
import xarray as xr

from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.study.datasets.blocks import with_blocks
from d2dpipe.study.datasets.data_digests import data_digests
from d2dpipe.study.datasets.measure_variables import with_measures
from d2dpipe.study.grid.layout import Layout
from d2dpipe.study.grid.results import Results

FORMAT_VERSION = 3


def per_cell_dataset(layout: Layout, results: Results, ledger: Ledger) -> xr.Dataset:
    """Build all of the dataset but the variables along `file`, which can be too large to hold."""
    variables = {}
    for name, column in results.columns.items():
        values = column.reshape(layout.shape)
        if VARIABLES[name].whole and not np.isnan(values).any():
            values = values.astype(np.int64)
        variables[name] = (layout.dimensions, values, VARIABLES[name].attributes)
    versions = {f"{package}_version": ", ".join(sorted(found)) for package, found in sorted(results.versions.items())}
    attributes = {"format_version": FORMAT_VERSION, "complete": "yes", **layout.attributes, **versions}
    if data := data_digests(results.data_files.values(), ledger):
        digests = json.loads(layout.attributes["input_digests"]) | data
        attributes["input_digests"] = json.dumps(digests, ensure_ascii=False)
    attributes["known_parameters"] = " ".join(PARAMETERS)
    dataset = xr.Dataset(coords=_coordinates(layout), attrs=attributes).assign(variables)
    dataset = with_measures(dataset, layout, results.measures)
    return with_blocks(dataset, results.blocks) if layout.paired else dataset


def _coordinates(layout: Layout) -> dict[str, Any]:
    coordinates: dict[str, Any] = {}
    for name, (values, attributes) in layout.coordinates.items():
        dimensions = layout.dimensions_of(name)
        coordinates[name] = (dimensions, np.array(values).reshape(layout.shape_of(dimensions)), attributes)
    coordinates["file"] = ("file", np.arange(1, layout.n_files + 1), {"long_name": "file rank", "units": "1"})
    if layout.items:
        coordinates["item"] = _items(layout)
    return coordinates


def _items(layout: Layout) -> xr.Variable:
    """Name each file, for each value of `demand`. It is empty where the demand has none."""
    demands = layout.coordinates["demand"][0]
    names = np.full((len(demands), layout.n_files), "", dtype=object)
    for row, demand in zip(names, demands, strict=True):
        items = layout.items.get(demand, ())
        row[: len(items)] = items
    dimensions = layout.dimensions_of("demand")
    attributes = {"long_name": "name of the item at this rank", "units": "1"}
    return xr.Variable((*dimensions, "file"), names.reshape(*layout.shape_of(dimensions), -1), attributes)
