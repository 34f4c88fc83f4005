"""The caching probability, or the request probability, against a file's rank."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.figures.kinds import FigureKind, OwnParts
from d2dpipe.figures.labels import axis_label, shared_label
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.series import Series, numbers
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.x_axis import XAxis, ranks_to_draw

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_MOST_LINEAR_FILES = 50
_MOST_DECADES = 8


def draw(data: xr.Dataset, spec: FigureSpec, own: OwnParts) -> Figure:
    shown, logarithmic = ranks_to_draw(data.sizes["file"]), data.sizes["file"] > _MOST_LINEAR_FILES
    panels, series = Panels(data, spec), Series(data, spec, spec.variables)
    axis = XAxis(data["file"].assign_attrs(scale="log" if logarithmic else "linear"))
    curves = [
        (ax, pen, numbers(part, variable)[shown]) for ax, panel, _ in panels for part, variable, pen in series.of(panel)
    ]
    positive = np.concatenate([values[values > 0] for _, _, values in curves])
    floor = max(positive.min(initial=1), positive.max(initial=0) / 10**_MOST_DECADES) / 2
    positions = axis.positions(data["file"])[shown]
    for ax, pen, values in curves:
        # A curve leaves through the bottom of a logarithmic axis at the first file that nobody caches.
        pen.line(ax, positions, np.maximum(values, floor / 2) if logarithmic else values, marked=True)
    for ax in panels.axes:
        axis.dress(ax, panels.inches)
        if logarithmic:
            ax.set(yscale="log", ylim=(floor, 2 * positive.max(initial=floor)))
    return panels.finish(axis_label(data["file"]), shared_label(data, spec.variables), series.legend())


KIND = FigureKind(
    channels=("hue", "style", "col", "row"),
    draw=draw,
    caption="The {variables} against the file's rank.",
    variable_key="y",
    per_file=True,
)
