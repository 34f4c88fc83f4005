"""Simulation minus each analysis that holds, with 95% intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING

from d2dpipe.figures.kinds import FigureKind, OwnParts
from d2dpipe.figures.labels import ANALYSES, axis_label
from d2dpipe.figures.looks import GUIDE
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.scope import Scope
from d2dpipe.figures.series import Series, interval, numbers
from d2dpipe.figures.shown_variables import changes_in, why_empty
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.x_axis import XAxis
from d2dpipe.support.messages import BadValue

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_SIMULATED = {"cell": "Simulated square", "plane": "Simulated plane"}


def check(spec: FigureSpec, scope: Scope) -> None:
    if not scope.count("p_offload_sim"):
        raise BadValue((), why_empty("p_offload_sim", scope))
    if not any(scope.count("p_offload_sim", analysis) for analysis in ANALYSES):
        changes = changes_in("p_offload_refined", scope) or "the cells that are simulated"
        advice = "show p_offload_sim with kind: lines"
        raise BadValue((), f"this figure would be empty: no analysis holds with {changes}; {advice}")


def draw(data: xr.Dataset, spec: FigureSpec, own: OwnParts) -> Figure:
    x = str(spec.x)
    rows = {words: name for name, words in ANALYSES.items() if (data["p_offload_sim"] - data[name]).notnull().any()}
    rows = rows or {words: name for name, words in ANALYSES.items()}
    panels, axis = Panels(data, spec, list(rows)), XAxis(data[x])
    series = Series(data, spec, ["p_offload_sim"], lines=False)
    for ax, panel, analysis in panels:
        for part, simulated, pen in series.of(panel):
            difference = numbers(part, simulated) - numbers(part, rows[analysis])
            pen.points(ax, axis.dodged(axis.positions(part[x]), pen.place), difference, interval(part, simulated))
        if ax.has_data():
            ax.axhline(0, color=GUIDE, linewidth=0.6)
        axis.dress(ax, panels.inches)
    # The analyses describe the plane, so in the square a part of the difference is the edge's.
    world = _SIMULATED[data["world"].item()] if "world" in data and data["world"].size == 1 else "Simulation"
    return panels.finish(axis_label(data[x]), f"{world} − analysis (95% interval)", series.legend())


KIND = FigureKind(
    channels=("x", "hue", "col", "row"),
    draw=draw,
    caption="Simulation minus each analysis against {x}, with 95% intervals.",
    check=check,
    needs=(*ANALYSES, "p_offload_sim"),
)
