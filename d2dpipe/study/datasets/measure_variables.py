"""A dataset holds each measure's mean, the mean's error, and its percentiles."""

from collections.abc import Sequence

import xarray as xr

from d2dpipe.simulation.statistics.summary import PERCENTS
from d2dpipe.study.grid.layout import Layout
from d2dpipe.study.grid.measure_results import MeasureResults

PERCENTILE = "percentile"


def with_measures(dataset: xr.Dataset, layout: Layout, measures: Sequence[MeasureResults]) -> xr.Dataset:
    """Without measures, a dataset gains no dimension."""
    if not measures:
        return dataset
    variables = {}
    for results in measures:
        mean = results.measure.mean
        error = results.measure.error
        percentiles = results.measure.percentiles
        variables[mean.name] = (layout.dimensions, results.means.reshape(layout.shape), mean.attributes)
        variables[error.name] = (layout.dimensions, results.errors.reshape(layout.shape), error.attributes)
        by_percentile = results.percentiles.reshape(*layout.shape, len(PERCENTS))
        variables[percentiles.name] = ((*layout.dimensions, PERCENTILE), by_percentile, percentiles.attributes)
    percents = (PERCENTILE, PERCENTS, {"long_name": "percentile", "units": "%"})
    return dataset.assign_coords({PERCENTILE: percents}).assign(variables)
