"""Variables against a parameter or τ, with lines for the analysis and markers for the simulation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.figures.axes import XAxis
from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.colors_and_markers import GUIDE, line_width
from d2dpipe.figures.dataset import is_estimate, numbers, simulation_of
from d2dpipe.figures.error_bars import half_widths, has_intervals
from d2dpipe.figures.kinds import FigureKind
from d2dpipe.figures.legend import series_entries
from d2dpipe.figures.panels import Panel, Panels
from d2dpipe.figures.series import AllSeries, Series

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_PAPERS_FORMULA = ("p_offload", "p_offload_bound")
"""The variables that are greatest at τ*. The refined analysis and the simulation have noise, which moves their peak."""


@dataclass(frozen=True)
class _Pair:
    """The variable that a series draws as a line, and the one that it draws as points. It may lack either."""

    line: str | None
    points: str | None


def draw(canvas: Canvas) -> None:
    x = str(canvas.spec.x)
    if x == "tau":
        canvas = replace(canvas, data=_with_every_tau(canvas.data))
    curves = _Curves(canvas, x)
    panels = Panels(canvas)
    all_series = AllSeries(canvas, list(curves.pairs), joined=curves.joined)
    for panel in panels:
        for series in all_series.of(panel.data):
            curves.draw(panel.ax, series)
        if x in ("tau", "slots") and not curves.axis.categorical and curves.are_papers_formula(panel.data):
            _mark_best_schedule(panel, x)
    curves.axis.set_scale_and_ticks(panels.axes, panels.inches)
    panels.finish(
        canvas.labels.parameter_axis(x),
        canvas.labels.variable_axis(list(curves.pairs)),
        series_entries(all_series, points=curves.name_of_points()),
        curves.axis.along_numbers,
    )


class _Curves:
    """Draws each series as the line and the points of its variable."""

    def __init__(self, canvas: Canvas, x: str) -> None:
        self._canvas = canvas
        self._x = x
        self.axis = XAxis(canvas, x)
        self.pairs: Mapping[str, _Pair] = _pairs_of(canvas.data, canvas.spec.variables)
        self._simulated = [pair.points for pair in self.pairs.values() if pair.points]
        # Only numbers have anything between them to draw, but a style shows only on a line.
        x_is_the_hue = canvas.spec.hue is not None and canvas.data[canvas.spec.hue].dims == canvas.data[x].dims
        needs_dashes = canvas.spec.style is not None and canvas.data[x].size > 1 and not x_is_the_hue
        self.joined = not self.axis.categorical or needs_dashes

    def draw(self, ax: Axes, series: Series) -> None:
        pair = self.pairs[series.variable]
        positions = self.axis.positions(series)
        order = np.argsort(positions)
        x = positions[order]
        groups = self._groups(series)[order]
        if pair.line:
            y = numbers(series.cells, pair.line)[order]
            series.draw_line(ax, x, y, marked=not self._simulated, groups=groups)
            series.mark_infinities(ax, x, y)
        if pair.points:
            y = numbers(series.cells, pair.points)[order]
            bars = half_widths(series.cells, pair.points)
            series.draw_points(ax, x, y, None if bars is None else bars[order])
            series.mark_infinities(ax, x, y)
            # The markers of two simulated variables look alike, so only a line's dashes tell them apart.
            if not series.drew_line or len(self._simulated) > 1:
                series.join_points(ax, x, y, groups=groups)

    def are_papers_formula(self, cells: xr.Dataset) -> bool:
        """Whether every curve of these cells is the paper's formula, with or without its simulation beside it."""
        # A gain keeps the peak in its place only if the baseline is one point of the same curve.
        if any(name != "slots" for name in self._canvas.spec.baseline):
            return False
        if "p_offload" not in cells or any(pair.line not in _PAPERS_FORMULA for pair in self.pairs.values()):
            return False
        lacks_formula = cells["p_offload"].isnull()
        return not any((cells[name].notnull() & lacks_formula).any() for name in self._simulated)

    def name_of_points(self) -> str:
        """The legend's words for the filled markers."""
        labels = self._canvas.labels
        if len(self._simulated) == 1 and (given := labels.given(self._simulated[0])):
            return given
        has_bars = any(has_intervals(self._canvas.data, name) for name in self._simulated)
        return labels.phrase("simulation, 95% interval" if has_bars else "simulation")

    def _groups(self, series: Series) -> np.ndarray:
        """A number for each point, which is the same for those that a line may join."""
        n_points = series.cells[self._x].size
        if not self.axis.categorical:
            return np.isinf(numbers(series.cells, self._x))
        return np.zeros(n_points) if self.joined else np.arange(n_points)


def _pairs_of(data: xr.Dataset, variables: Sequence[str]) -> dict[str, _Pair]:
    """The pairs that have a number to show, each under the name of its line, or else of its points.

    Analyses of one quantity share their simulation, so only the first has it. A simulated variable stands by itself
    only if none of its analyses is shown.
    """

    def has_numbers(name: str | None) -> bool:
        return name in data and bool(data[name].notnull().any())

    lines = [name for name in variables if has_numbers(name) and not is_estimate(data, name)]
    others = [name for name in variables if name not in lines]
    pairs: dict[str, _Pair] = {}
    for name in [*lines, *others]:
        points = name if is_estimate(data, name) else simulation_of(name)
        if not has_numbers(points) or any(pair.points == points for pair in pairs.values()):
            points = None
        if name in lines:
            pairs[name] = _Pair(name, points)
        elif points:
            pairs[points] = _Pair(None, points)
    return pairs or {variables[0]: _Pair(variables[0], None)}


def _with_every_tau(data: xr.Dataset) -> xr.Dataset:
    """Give an excluded cell its τ where the slots tell it, so that it keeps its place as a gap in the line."""
    if data["slots"].dtype.kind != "i":
        return data
    return data.assign(tau=data["tau"].fillna(1 / data["slots"]))


def _mark_best_schedule(panel: Panel, x: str) -> None:
    """Mark τ*, at which the paper's formula is greatest, for each cell in which that formula holds."""
    from d2dpipe.model.scheduling import optimal_slots

    cells, ax = panel.data, panel.ax
    deciding = ("R0", "bandwidth", "alpha")
    if any(name not in cells for name in deciding):
        return
    holds = cells["p_offload"].notnull()
    columns = [cells[name].broadcast_like(holds).transpose(*holds.dims).to_numpy()[holds] for name in deciding]
    for slots in sorted({optimal_slots(*values) for values in zip(*columns, strict=True)}):
        best = 1 / slots if x == "tau" else slots
        if cells[x].min() <= best <= cells[x].max():
            ax.axvline(best, color=GUIDE, linewidth=line_width(0.55), zorder=1)
            ax.margins(y=0.15)
            ax.annotate(
                r"$\tau^*$" if x == "tau" else r"$1/\tau^*$",
                xy=(best, 1),
                xycoords=("data", "axes fraction"),
                xytext=(2, 0),
                textcoords="offset points",
                va="top",
                color=GUIDE,
            )


KIND = FigureKind(
    semantics=("x", "hue", "style", "col", "row"),
    draw=draw,
    caption="The {variables} against {x}{baseline}. Lines and hollow markers are analysis. Filled markers, with 95% "
    "intervals, are simulation, and so is a thin line that joins them.",
    variable_key="y",
    with_simulation=True,
    takes_baseline=True,
)
