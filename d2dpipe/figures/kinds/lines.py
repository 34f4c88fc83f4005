"""Variables against a parameter or τ: lines for the analysis, and markers for the simulation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.figures.kinds import FigureKind, OwnParts
from d2dpipe.figures.labels import axis_label, shared_label
from d2dpipe.figures.looks import GUIDE
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.series import Series, interval, numbers
from d2dpipe.figures.shown_variables import paired, simulation_label
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.x_axis import XAxis

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(data: xr.Dataset, spec: FigureSpec, own: OwnParts) -> Figure:
    x = str(spec.x)
    if x == "tau" and data["slots"].dtype.kind == "i":  # an excluded cell keeps its place, as a gap in the line
        data = data.assign(tau=data["tau"].fillna(1 / data["slots"]).assign_attrs(data["tau"].attrs))
    markers = paired(data, spec.variables)
    panels, axis = Panels(data, spec), XAxis(data[x])
    # Only finite numbers have anything between them to draw, but a style shows only on a line.
    joined = not axis.categorical or (bool(spec.style) and data[x].size > 1)
    series = Series(data, spec, list(markers), lines=joined)
    for ax, panel, _ in panels:
        for part, variable, pen in series.of(panel):
            along = axis.positions(part[x])
            order = np.argsort(along)
            along = (axis.dodged(along, pen.place) if axis.categorical else along)[order]
            groups = np.isinf(numbers(part, x))[order] if not axis.categorical else 0 if joined else order
            if variable != (simulated := markers[variable]):
                pen.line(ax, along, numbers(part, variable)[order], marked=not any(markers.values()), groups=groups)
            if simulated:
                heights, bars = numbers(part, simulated)[order], interval(part, simulated)
                pen.points(ax, along, heights, None if bars is None else bars[order])
                # The markers of two simulated variables look alike, so only a line's dashes tell them apart.
                if not pen.drew_analysis or sum(map(bool, markers.values())) > 1:
                    pen.thread(ax, along, heights, groups=groups)
        if x in ("tau", "slots") and not axis.categorical:
            _mark_best_schedule(ax, panel, x)
        axis.dress(ax, panels.inches)
    legend = series.legend(simulation_label(data, markers))
    return panels.finish(axis_label(data[x]), shared_label(data, list(markers)), legend)


def _mark_best_schedule(ax: Axes, panel: xr.Dataset, x: str) -> None:
    """τ* is the best for the paper's formula, so it is marked only for cells in which that formula holds."""
    from d2dpipe.model.scheduling import optimal_slots

    deciding = ("R0", "bandwidth", "alpha")
    if any(name not in panel for name in (*deciding, "p_offload")):
        return
    holds = panel["p_offload"].notnull()
    columns = (panel[name].broadcast_like(holds).transpose(*holds.dims).to_numpy()[holds] for name in deciding)
    for slots in sorted({optimal_slots(*values) for values in zip(*columns, strict=True)}):
        best = 1 / slots if x == "tau" else slots
        if panel[x].min() <= best <= panel[x].max():
            ax.axvline(best, color=GUIDE, linewidth=0.6, zorder=1)
            ax.margins(y=0.15)
            label = r"$\tau^*$" if x == "tau" else r"$1/\tau^*$"
            ax.annotate(label, (best, 1), (2, 0), ("data", "axes fraction"), "offset points", va="top", color=GUIDE)


KIND = FigureKind(
    channels=("x", "hue", "style", "col", "row"),
    draw=draw,
    caption="The {variables} against {x}. Lines and hollow markers are analysis. Filled markers, with 95% intervals, "
    "are simulation, and so is a thin line that joins them.",
    variable_key="y",
    with_simulation=True,
)
