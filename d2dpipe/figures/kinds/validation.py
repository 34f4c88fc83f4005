"""The simulation minus each analysis that holds, with 95% intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING

from d2dpipe.cell.variables import VARIABLES
from d2dpipe.figures.axes import XAxis
from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.colors_and_markers import GUIDE, line_width
from d2dpipe.figures.dataset import numbers
from d2dpipe.figures.error_bars import half_widths, has_intervals
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.legend import series_entries
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.scope import Scope
from d2dpipe.figures.series import AllSeries
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.units import AxisLabel
from d2dpipe.figures.variables import EMPTY, broken_in_first_cell, why_empty
from d2dpipe.support.messages import BadValue

if TYPE_CHECKING:
    import xarray as xr

_SIMULATED = "p_offload_sim"
_ANALYSES = VARIABLES[_SIMULATED].simulates


def check(spec: FigureSpec, scope: Scope) -> None:
    if not scope.count(_SIMULATED):
        raise BadValue((), why_empty(_SIMULATED, scope))
    if not any(scope.count(_SIMULATED, analysis) for analysis in _ANALYSES):
        changes = broken_in_first_cell("p_offload_refined", scope) or "the cells that are simulated"
        raise BadValue((), f"{EMPTY}: no analysis holds with {changes}; show {_SIMULATED} with kind: lines")


def draw(canvas: Canvas) -> None:
    data, labels, x = canvas.data, canvas.labels, str(canvas.spec.x)
    holding = [name for name in _ANALYSES if (data[_SIMULATED] - data[name]).notnull().any()]
    analyses = holding or _ANALYSES

    panels = Panels(canvas, variants={name: labels.variable(name, among=_ANALYSES) for name in analyses})
    axis = XAxis(canvas, x)
    all_series = AllSeries(canvas, [_SIMULATED], joined=False)
    for panel in panels:
        for series in all_series.of(panel.data):
            difference = numbers(series.cells, _SIMULATED) - numbers(series.cells, panel.variant)
            positions = axis.positions(series, aside=True)
            series.draw_points(panel.ax, positions, difference, half_widths(series.cells, _SIMULATED))
        if panel.ax.has_data():
            panel.ax.axhline(0, color=GUIDE, linewidth=line_width(0.55))
    axis.set_scale_and_ticks(panels.axes, panels.inches)
    y_label = f"{_what_was_simulated(data)} − analysis" + (" (95% interval)" if has_intervals(data, _SIMULATED) else "")
    panels.finish(labels.parameter_axis(x), AxisLabel(y_label), series_entries(all_series), axis.along_numbers)


def _what_was_simulated(data: xr.Dataset) -> str:
    """The analyses describe the plane, so in the square a part of the difference is due to its edge."""
    if "world" not in data or data["world"].size > 1:
        return "Simulation"
    return "Simulated plane" if data["world"].item() == "plane" else "Simulated square"


KIND = FigureKind(
    semantics=("x", "hue", "col", "row"),
    draw=draw,
    caption="Simulation minus each analysis against {x}, with 95% intervals.",
    y_axis=Shows.NUMBER,
    check=check,
    with_simulation=True,
    needs=(*_ANALYSES, _SIMULATED),
)
