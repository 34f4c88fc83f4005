"""The series of a figure, which `hue`, `style` and their variable tell apart, and their lines and markers.

A level has the colour, the marker and the dashes that it has in the whole dataset, whatever `where` leaves out.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.colors_and_markers import (
    GUIDE,
    Marker,
    dashes,
    line_width,
    marker_size,
    policy_markers,
    value_markers,
)
from d2dpipe.figures.dataset import at_level, is_parameter, levels, own_arguments_of
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

THIN = 0.5
"""The width of a thin line, as a share of the theme's."""

# These markers stand for a value beyond the axis. An arrowhead would look like a policy's triangle.
INFINITY = Marker(GUIDE, r"$\infty$", scale=2.2)
ZERO = Marker(GUIDE, "$0$", scale=1.6)
_MINUS_INFINITY = Marker(GUIDE, r"$-\infty$", scale=4)

NEAR_EDGE = 0.02
FAR_EDGE = 0.98
"""Where such a marker stands, as a share of the axis' length."""

_MARKER_SPACING = 0.14
_MOST_MARKED_POINTS = 14
_FILLSTYLES = ("none", "left", "bottom", "right", "top")

# Among more levels than these, two neighbours look too much alike. Those that are shown are then counted afresh.
_MOST_COLORS = 12
_MOST_DASHES = 6


@dataclass
class Series:
    """One curve of one panel. It remembers for the legend what it drew, and its sizes follow matplotlib's settings."""

    cells: xr.Dataset
    variable: str
    hue: int
    """The index of its level of `hue`."""
    style: int
    """The index of its level of `style`."""
    marker: Marker
    linestyle: Any
    fillstyle: str
    """How much of a marker is filled. It tells styles and variables apart where there is no line to carry dashes."""
    place: float
    """The series' place in its panel, from −0.5 to 0.5, which keeps the markers of coinciding series apart."""
    drew_line: bool = False
    drew_points: bool = False
    drew_infinity: bool = False
    drew_zero: bool = False

    @property
    def drew_anything(self) -> bool:
        return self.drew_line or self.drew_points or self.drew_infinity or self.drew_zero

    def draw_line(self, ax: Axes, x: Floats, y: Floats, *, marked: bool, groups: Any = 0) -> None:
        """Draw a curve. It breaks at a missing value, and joins only points of the same group."""
        spacing = ((self.place + 0.5) * _MARKER_SPACING, _MARKER_SPACING)
        for stretch in _stretches(x, y, groups):
            self.drew_line = True
            ax.plot(
                x[stretch],
                y[stretch],
                color=self.marker.color,
                linestyle=self.linestyle,
                marker=self.marker.shape if marked or len(stretch) == 1 else "",
                markevery=spacing if len(stretch) > _MOST_MARKED_POINTS else None,
                markersize=marker_size(self.marker.scale),
                markeredgecolor=self.marker.color,
                fillstyle=self.fillstyle,
            )

    def draw_points(self, ax: Axes, x: Floats, y: Floats, half_width: Floats | None) -> None:
        """Draw simulated values as filled markers, with error bars of ± `half_width` where that is known."""
        if not (np.isfinite(x) & np.isfinite(y)).any():
            return
        self.drew_points = True
        few = len(x) <= _MOST_MARKED_POINTS
        ax.errorbar(
            x,
            np.where(np.isfinite(y), y, np.nan),
            yerr=None if half_width is None else np.where(np.isfinite(half_width), half_width, np.nan),
            linestyle="",
            color=self.marker.color,
            marker=self.marker.shape,
            markersize=marker_size(0.79 if few else 0.53),
            elinewidth=line_width(0.64),
            capsize=marker_size(0.53) if few else 0,
            zorder=3,
        )

    def join_points(self, ax: Axes, x: Floats, y: Floats, *, groups: Any = 0) -> None:
        """Draw a thin line that leads the eye along simulated points."""
        width = line_width(THIN)
        for stretch in _stretches(x, y, groups):
            if len(stretch) > 1:
                ax.plot(x[stretch], y[stretch], color=self.marker.color, linestyle=self.linestyle, linewidth=width)

    def mark_infinities(self, ax: Axes, x: Floats, y: Floats) -> None:
        """Write ∞ or −∞ for each infinite coordinate, on the edge of the panel that it lies beyond."""
        for infinity, edge, symbol in ((np.inf, FAR_EDGE, INFINITY), (-np.inf, NEAR_EDGE, _MINUS_INFINITY)):
            self._write_on_edge(ax, x[y == infinity], edge, symbol, ax.get_xaxis_transform())
            self._write_on_edge(ax, edge, y[x == infinity], symbol, ax.get_yaxis_transform())
        self.drew_infinity |= bool(np.isinf(x).any() or np.isinf(y).any())

    def mark_zero(self, ax: Axes, y: float) -> None:
        """Write 0 on the left edge at this height, for values that a logarithmic axis cannot show."""
        self.drew_zero = True
        self._write_on_edge(ax, NEAR_EDGE, [y], ZERO, ax.get_yaxis_transform())

    def _write_on_edge(self, ax: Axes, x: Any, y: Any, symbol: Marker, transform: Any) -> None:
        x, y = np.broadcast_arrays(x, y)
        if len(x):
            ax.plot(
                x,
                y,
                transform=transform,
                linestyle="",
                color=self.marker.color,
                marker=symbol.shape,
                markersize=marker_size(symbol.scale),
                markeredgewidth=line_width(0.2),
                clip_on=False,
                in_layout=False,
            )


class AllSeries:
    """Hands out each panel's series. Colour and marker follow `hue`, and dashes follow `style` and the variable."""

    def __init__(self, canvas: Canvas, variables: Sequence[str], *, joined: bool = True) -> None:
        """Unless they are `joined` by lines, the series are markers alone."""
        spec = canvas.spec
        self.canvas = canvas
        self.variables = variables
        self.joined = joined
        self.hue = spec.hue
        self.style = None if spec.style == spec.hue else spec.style
        self.hue_markers = _level_markers(canvas, self.hue)
        self._style_markers = _level_markers(canvas, self.style)
        self._hue_dashes = _dash_numbers(canvas, self.hue)
        self._style_dashes = _dash_numbers(canvas, self.style)
        self._dashed_by_hue = spec.hue is not None and spec.style == spec.hue and len(variables) == 1
        self.dashed_apart = list(itertools.product(range(len(self._style_markers)), variables))
        """The pairs of a level of `style` and a variable, each of which has its own dashes."""
        self._handed_out: list[Series] = []

    def of(self, panel_cells: xr.Dataset) -> Iterator[Series]:
        """The series of the panel that shows these cells."""
        combinations = list(itertools.product(range(len(self.hue_markers)), enumerate(self.dashed_apart)))
        for number, (hue, (rank, (style, variable))) in enumerate(combinations):
            cells = at_level(at_level(panel_cells, self.hue, hue), self.style, style)
            series = Series(
                cells,
                variable,
                hue,
                style,
                marker=self._marker(hue, style, cells),
                linestyle=self._linestyle(hue, style, variable),
                fillstyle="none" if self.joined else _FILLSTYLES[rank % len(_FILLSTYLES)],
                place=(number + 0.5) / len(combinations) - 0.5,
            )
            self._handed_out.append(series)
            yield series

    def drawn(self) -> list[Series]:
        """The series of all panels that have drawn anything so far."""
        return [series for series in self._handed_out if series.drew_anything]

    def linestyle_of_hue(self, hue: int) -> Any:
        """A level of `hue` is solid, unless `style` shows the same coordinate."""
        return dashes(self._hue_dashes[hue] if self._dashed_by_hue else 0)

    def _linestyle(self, hue: int, style: int, variable: str) -> Any:
        if self._dashed_by_hue:
            return self.linestyle_of_hue(hue)
        return dashes(self._style_dashes[style] * len(self.variables) + self.variables.index(variable))

    def _marker(self, hue: int, style: int, cells: xr.Dataset) -> Marker:
        """A policy keeps its marker's shape, and also its colour unless another parameter is the hue."""
        canvas = self.canvas
        marker = self.hue_markers[hue]
        if self.style == "policy":
            of_policy = self._style_markers[style]
            return Marker(marker.color, of_policy.shape) if self.hue else of_policy
        if self.hue is None and (of_case := _marker_of_lone_case(canvas)):
            return of_case
        has_one_policy = "policy" in cells.coords and cells["policy"].size == 1
        if self.hue is None and has_one_policy and not canvas.palette.is_chosen:
            others = [*levels(canvas.whole, "policy"), *canvas.spec.own_policies]
            (marker,) = policy_markers(levels(cells, "policy"), others)
        return marker


def _stretches(x: Floats, y: Floats, groups: Any) -> Iterator[Any]:
    """The indices of each stretch of points that a line may join."""
    present = np.isfinite(x) & np.isfinite(y)
    group = np.broadcast_to(groups, present.shape)
    starts_anew = ~present | (group != np.roll(group, 1))
    stretch_of = np.cumsum(starts_anew)
    for stretch in np.unique(stretch_of[present]):
        yield np.flatnonzero(present & (stretch_of == stretch))


def _level_markers(canvas: Canvas, name: str | None) -> list[Marker]:
    """The coloured marker of each level that is shown."""
    shown = levels(canvas.data, name)
    whole = levels(canvas.whole, name)
    if name == "policy" and not canvas.palette.is_chosen:
        return policy_markers(shown, [*whole, *canvas.spec.own_policies])
    afresh = value_markers(shown, canvas.palette)
    if len(whole) > _MOST_COLORS:
        return afresh
    of_all = value_markers(whole, canvas.palette)
    kept = [of_all[index] for index in _indices_in_whole(canvas, name)]
    # A short palette starts over, so it may give two of the levels one colour.
    return afresh if _n_colors(kept) < _n_colors(afresh) else kept


def _dash_numbers(canvas: Canvas, name: str | None) -> list[int]:
    """For each level that is shown, which of the kinds of dashes it has."""
    indices = _indices_in_whole(canvas, name)
    return indices if len(levels(canvas.whole, name)) <= _MOST_DASHES else list(range(len(indices)))


def _marker_of_lone_case(canvas: Canvas) -> Marker | None:
    """The marker of the one case that `where` picked, unless the dataset compares policies instead."""
    whole = canvas.whole
    if "policy" in whole.dims:
        return None
    for name, indices in canvas.spec.where.items():
        holds_cases = whole[name].dtype.kind in "OUT" and not is_parameter(name) and name not in own_arguments_of(whole)
        if holds_cases and len(indices) == 1:
            return _level_markers(canvas, name)[0]
    return None


def _indices_in_whole(canvas: Canvas, name: str | None) -> list[int]:
    """The index in the whole dataset of each level that is shown."""
    sizes = canvas.whole[name].sizes if name else {}
    for dimension, size in sizes.items():
        if size > 1:
            return list(canvas.spec.where.get(str(dimension), range(size)))
    return [0]


def _n_colors(markers: list[Marker]) -> int:
    return len({marker.color for marker in markers})
