"""Draw a figure of any kind from a dataset."""

import xarray as xr
from matplotlib.figure import Figure

from d2dpipe.figures import caching, heatmap, lines, schedule, validation
from d2dpipe.figures.panels import Settings
from d2dpipe.figures.theme import theme

_KINDS = {"lines": lines, "caching": caching, "heatmap": heatmap, "validation": validation, "schedule": schedule}


def draw(dataset: xr.Dataset, settings: Settings, own: object = None) -> Figure:
    if settings["baseline"]:
        dataset = heatmap.with_gain(dataset, settings)
    with theme():
        figure: Figure = _KINDS[settings["kind"]].draw(dataset.isel(settings["where"]), settings)
    return figure
