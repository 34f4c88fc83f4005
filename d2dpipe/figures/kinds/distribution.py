"""The cumulative distribution of a measure, drawn through its percentiles."""

import numpy as np

from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.data.levels import numbers
from d2dpipe.figures.elements.panels import Panels
from d2dpipe.figures.elements.series import AllSeries
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.words.labels import AxisLabel
from d2dpipe.model.network import Floats

_LEAST_SKEW_FOR_LOGARITHMS = 30
"""On a linear axis, most of the curve would hug the edge if the largest value were so many times the median."""


def draw(canvas: Canvas) -> None:
    (variable,) = canvas.spec.variables
    shares = numbers(canvas.data, "percentile") / 100
    scale = canvas.spec.appearance.x_axis.scale or _fitting_scale(numbers(canvas.data, variable))

    panels = Panels(canvas)
    all_series = AllSeries(canvas, [variable])
    for panel in panels:
        panel.ax.set(xscale=scale, ylim=(0, 1))
        for series in all_series.of(panel):
            values = numbers(series.cells, variable)
            if scale == "log":
                values = _without_the_non_positive(values, canvas)
            series.pen.line(panel.ax, values, shares, marked=True)
            innermost = _innermost_infinities(values)
            series.pen.infinities(panel.ax, values[innermost], shares[innermost])
    y_label = AxisLabel(canvas.labels.phrase("Cumulative probability"))
    panels.finish(canvas.labels.measure_axis(variable), y_label, all_series.legend())


def _fitting_scale(values: Floats) -> str:
    """A logarithmic scale for positive values with a long tail, and otherwise a linear one."""
    finite = values[np.isfinite(values)]
    if not finite.size or finite.min() <= 0:
        return "linear"
    return "log" if finite.max() >= _LEAST_SKEW_FOR_LOGARITHMS * np.median(finite) else "linear"


def _without_the_non_positive(percentiles: Floats, canvas: Canvas) -> Floats:
    """The percentiles that a logarithmic axis can show, and NaN for the others."""
    hidden = np.isfinite(percentiles) & (percentiles <= 0)
    if hidden.any():
        canvas.remarks.add("xscale: on a logarithmic axis, a curve begins above the share of values that are 0 or less")
    return np.where(hidden, np.nan, percentiles)


def _innermost_infinities(percentiles: Floats) -> np.ndarray:
    """The indices of the last percentile that is −∞ and of the first that is ∞, where the curve leaves the panel."""
    below = np.flatnonzero(percentiles == -np.inf)
    above = np.flatnonzero(percentiles == np.inf)
    return np.concatenate([below[-1:], above[:1]])


KIND = FigureKind(
    channels=("hue", "style", "col", "row"),
    draw=draw,
    caption="The cumulative distribution of the {variables}, through its percentiles from 1 to 99.",
    x_axis=Shows.VARIABLE,
    y_axis=Shows.NUMBER,
    variable_key="value",
    along="percentile",
)
