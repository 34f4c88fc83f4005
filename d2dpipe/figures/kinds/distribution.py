"""The cumulative distribution of a measure, drawn through its percentiles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.dataset import numbers
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.legend import series_entries
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.series import AllSeries, Series
from d2dpipe.figures.units import AxisLabel
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_SKEW_FOR_LOGARITHMS = 30
"""On a linear axis, most of the curve would hug the edge if the largest value were so many times the median."""


def draw(canvas: Canvas) -> None:
    (variable,) = canvas.spec.variables
    shares = numbers(canvas.data, "percentile") / 100
    all_percentiles = numbers(canvas.data, variable)
    finite = all_percentiles[np.isfinite(all_percentiles)]
    scale = canvas.spec.appearance.x_axis.scale or _fitting_scale(finite)
    if scale == "log" and (finite < 0).any():
        canvas.warnings.add("xscale: on a logarithmic axis, a curve begins above the share of negative values")

    panels = Panels(canvas)
    all_series = AllSeries(canvas, [variable])
    for panel in panels:
        panel.ax.set(xscale=scale, ylim=(0, 1))
        for series in all_series.of(panel.data):
            _draw_curve(panel.ax, series, numbers(series.cells, variable), shares)
    y_label = AxisLabel(canvas.labels.phrase("Cumulative probability"))
    panels.finish(canvas.labels.measure_axis(variable), y_label, series_entries(all_series))


def _fitting_scale(values: Floats) -> str:
    """A logarithmic scale if these finite values have a long tail and none is negative, and otherwise a linear one."""
    positive = values[values > 0]
    if not positive.size or values.min() < 0:
        return "linear"
    return "log" if positive.max() >= _LEAST_SKEW_FOR_LOGARITHMS * np.median(positive) else "linear"


def _draw_curve(ax: Axes, series: Series, percentiles: Floats, shares: Floats) -> None:
    """Draw the percentiles that the axis can show, and mark on its edges the heights at which the others begin."""
    logarithmic = ax.get_xscale() == "log"
    on_the_axis = np.where(percentiles > 0, percentiles, np.nan) if logarithmic else percentiles
    series.fillstyle = "full"  # as for all that is simulated
    series.draw_line(ax, on_the_axis, shares, marked=True)
    innermost = _innermost_infinities(percentiles)
    series.mark_infinities(ax, percentiles[innermost], shares[innermost])
    if logarithmic and (percentiles == 0).any():
        series.mark_zero(ax, shares[percentiles == 0].max())


def _innermost_infinities(percentiles: Floats) -> np.ndarray:
    """The indices of the last percentile that is −∞ and of the first that is ∞, where the curve leaves the panel."""
    below = np.flatnonzero(percentiles == -np.inf)
    above = np.flatnonzero(percentiles == np.inf)
    return np.concatenate([below[-1:], above[:1]])


KIND = FigureKind(
    semantics=("hue", "style", "col", "row"),
    draw=draw,
    caption="The cumulative distribution of the {variables}, through its percentiles from 1 to 99.",
    x_axis=Shows.VARIABLE,
    y_axis=Shows.NUMBER,
    variable_key="value",
    along="percentile",
)
