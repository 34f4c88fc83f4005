"""The caching probability, or the request probability, against a file's rank."""

import numpy as np

from d2dpipe.figures.axes import XAxis, ranks_to_draw
from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.dataset import numbers
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.legend import series_entries
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.series import AllSeries

_MOST_LINEAR_FILES = 50
_MOST_DECADES = 8


def draw(canvas: Canvas) -> None:
    n_files = canvas.data.sizes["file"]
    shown = ranks_to_draw(n_files)
    usual_scale = "log" if n_files > _MOST_LINEAR_FILES else "linear"
    logarithmic = (canvas.spec.appearance.y_axis.scale or usual_scale) == "log"
    bottom, top = _logarithmic_limits(canvas, shown)

    panels = Panels(canvas)
    axis = XAxis(canvas, "file", usual_scale)
    all_series = AllSeries(canvas, canvas.spec.variables)
    for panel in panels:
        for series in all_series.of(panel.data):
            probabilities = numbers(series.cells, series.variable)[shown]
            if logarithmic:
                # A curve leaves through the bottom of the panel at the first file that nobody caches.
                probabilities[probabilities <= 0] = bottom / 2
            series.draw_line(panel.ax, axis.positions(series)[shown], probabilities, marked=True)
        if logarithmic:
            panel.ax.set(yscale="log", ylim=(bottom, top))
    axis.set_scale_and_ticks(panels.axes, panels.inches)
    labels = canvas.labels
    panels.finish(
        labels.parameter_axis("file"), labels.variable_axis(canvas.spec.variables), series_entries(all_series)
    )


def _logarithmic_limits(canvas: Canvas, shown: np.ndarray) -> tuple[float, float]:
    """The limits of a logarithmic axis for the positive probabilities. The lower one is the user's, if they gave it."""
    values = np.concatenate([numbers(canvas.data.isel(file=shown), name) for name in canvas.spec.variables])
    positive = values[values > 0]
    largest = positive.max(initial=0)
    least = max(positive.min(initial=1), largest / 10**_MOST_DECADES)
    given_bottom, _ = canvas.spec.appearance.y_axis.limits
    bottom = given_bottom if given_bottom and given_bottom > 0 else least / 2
    return bottom, 2 * max(largest, bottom)


KIND = FigureKind(
    semantics=("hue", "style", "col", "row"),
    draw=draw,
    caption="The {variables} against the file's rank.",
    x_axis=Shows.NUMBER,
    variable_key="y",
    along="file",
)
