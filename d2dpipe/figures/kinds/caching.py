"""The caching probability, or the request probability, against a file's rank."""

import json

import numpy as np

from d2dpipe.cell.parameters import PART_KINDS
from d2dpipe.figures.axes import XAxis, ranks_to_draw
from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.dataset import levels, numbers
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.legend import series_entries
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.series import AllSeries

_MOST_LINEAR_FILES = 50
_MOST_DECADES = 8
_ONLY_GIVEN = "what the placement was given, not what users hold"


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
    x_label, y_label = labels.parameter_axis("file"), labels.variable_axis(canvas.spec.variables)
    panels.finish(x_label, y_label, series_entries(all_series), note=_note_own_placements(canvas))


def _note_own_placements(canvas: Canvas) -> str:
    """Warn if a curve is a caching that an own placement need not have followed, and give the figure's line on it."""
    indices = _own_placements(canvas)
    if not indices:
        return ""
    placement = canvas.data["placement"]
    names = dict.fromkeys(levels(canvas.data, "placement")[index] for index in indices)
    canvas.warnings.add(
        f"under the own placement {', '.join(names)}, caching_probability is the policy's caching, which the "
        "placement was given and need not have followed. The figure does not show what users hold"
    )
    # Where cases set the placement, the legend knows the curves by their case.
    coordinate = str(placement.dims[0]) if placement.ndim == 1 else "placement"
    curves = dict.fromkeys(canvas.labels.level(coordinate, index) for index in indices)
    return f"{'; '.join(curves)}: {canvas.labels.phrase(_ONLY_GIVEN)}"


def _own_placements(canvas: Canvas) -> list[int]:
    """The indices of the levels of `placement` that are the user's own, and whose caching is drawn."""
    data = canvas.data
    if "caching_probability" not in canvas.spec.variables or "placement" not in data.coords:
        return []
    has_number = data["caching_probability"].notnull()
    other_dimensions = [name for name in has_number.dims if name not in data["placement"].dims]
    is_drawn = has_number.any(other_dimensions).transpose(*data["placement"].dims).to_numpy().ravel()
    # A user's function may have the name of a built-in placement.
    functions = json.loads(data.attrs.get("input_digests", "{}"))
    built_in = [name for name in PART_KINDS["placement"].built_in if f"placement {name}" not in functions]
    return [index for index, name in enumerate(levels(data, "placement")) if is_drawn[index] and name not in built_in]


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
