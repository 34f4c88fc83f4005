"""The series of a figure, which `hue`, `style` and their variable tell apart, and their lines and markers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from d2dpipe.figures.colors_and_markers import GUIDE, Look, dashes, line_width, marker_size, policy_looks, value_looks
from d2dpipe.figures.dataset import at_level, is_parameter, levels, own_arguments_of
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

    from d2dpipe.figures.canvas import Canvas


_MOST_NUMBERS_IN_LEGEND = 12
_FILLS = ("none", "left", "bottom", "right", "top")

THIN = 0.5
"""The width of a thin line, as a share of the theme's."""

NEAR_EDGE = 0.02
FAR_EDGE = 0.98
"""Where a symbol stands for a value beyond the axis, as a share of the axis' length."""

_MARKER_SPACING = 0.14
_MOST_MARKED_POINTS = 14

# Among more levels than these, two neighbours look too much alike. Those that are shown then get looks of their own.
_MOST_COLORS = 12
_MOST_DASHES = 6


class Symbol(NamedTuple):
    """A marker that stands for a value beyond the axis. An arrowhead would look like a policy's triangle."""

    marker: str
    enlargement: float


INFINITY = Symbol(r"$\infty$", 2.2)
ZERO = Symbol("$0$", 1.6)
_MINUS_INFINITY = Symbol(r"$-\infty$", 4)


@dataclass
class Pen:
    """Draws one series, and remembers for the legend what it drew. Its sizes follow matplotlib's settings."""

    look: Look
    dash: Any
    fill: str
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

    def line(self, ax: Axes, x: Floats, y: Floats, *, marked: bool, groups: Any = 0) -> None:
        """Draw a curve. It breaks at a missing value, and joins only points of the same group."""
        spacing = ((self.place + 0.5) * _MARKER_SPACING, _MARKER_SPACING)
        for piece in _pieces(x, y, groups):
            self.drew_line = True
            ax.plot(
                x[piece],
                y[piece],
                color=self.look.color,
                linestyle=self.dash,
                marker=self.look.marker if marked or len(piece) == 1 else "",
                markevery=spacing if len(piece) > _MOST_MARKED_POINTS else None,
                markersize=marker_size(self.look.enlargement),
                markeredgecolor=self.look.color,
                fillstyle=self.fill,
            )

    def points(self, ax: Axes, x: Floats, y: Floats, half_width: Floats | None) -> None:
        """Draw simulated values as filled markers, with bars of ± `half_width`."""
        if not (np.isfinite(x) & np.isfinite(y)).any():
            return
        self.drew_points = True
        few = len(x) <= _MOST_MARKED_POINTS
        ax.errorbar(
            x,
            np.where(np.isfinite(y), y, np.nan),
            yerr=None if half_width is None else np.nan_to_num(half_width),
            linestyle="",
            color=self.look.color,
            marker=self.look.marker,
            markersize=marker_size(0.79 if few else 0.53),
            elinewidth=line_width(0.64),
            capsize=marker_size(0.53) if few else 0,
            zorder=3,
        )

    def thread(self, ax: Axes, x: Floats, y: Floats, *, groups: Any = 0) -> None:
        """Draw a thin line that leads the eye along simulated points."""
        for piece in _pieces(x, y, groups):
            if len(piece) > 1:
                ax.plot(x[piece], y[piece], color=self.look.color, linestyle=self.dash, linewidth=line_width(THIN))

    def infinities(self, ax: Axes, x: Floats, y: Floats) -> None:
        """Write ∞ or −∞ for each infinite coordinate, on the edge of the panel that it lies beyond."""
        for infinity, edge, symbol in ((np.inf, FAR_EDGE, INFINITY), (-np.inf, NEAR_EDGE, _MINUS_INFINITY)):
            self._write_on_edge(ax, x[y == infinity], edge, symbol, ax.get_xaxis_transform())
            self._write_on_edge(ax, edge, y[x == infinity], symbol, ax.get_yaxis_transform())
        self.drew_infinity |= bool(np.isinf(x).any() or np.isinf(y).any())

    def zero_on_the_left(self, ax: Axes, y: float) -> None:
        """Write 0 on the left edge at this height, for values that a logarithmic axis cannot show."""
        self.drew_zero = True
        self._write_on_edge(ax, NEAR_EDGE, [y], ZERO, ax.get_yaxis_transform())

    def _write_on_edge(self, ax: Axes, x: Any, y: Any, symbol: Symbol, transform: Any) -> None:
        x, y = np.broadcast_arrays(x, y)
        if len(x):
            ax.plot(
                x,
                y,
                transform=transform,
                linestyle="",
                color=self.look.color,
                marker=symbol.marker,
                markersize=marker_size(symbol.enlargement),
                markeredgewidth=line_width(0.2),
                clip_on=False,
                in_layout=False,
            )


@dataclass(frozen=True)
class Stroke:
    """What one kind of dashes stands for: a level of `style`, and a variable."""

    style: int
    variable: str


@dataclass(frozen=True)
class Series:
    """One curve of one panel."""

    cells: xr.Dataset
    hue: int
    stroke: Stroke
    pen: Pen

    @property
    def variable(self) -> str:
        return self.stroke.variable


class AllSeries:
    """Hands out each panel's series. Colour and marker follow `hue`, and dashes follow `style` and the variable."""

    def __init__(self, canvas: Canvas, variables: Sequence[str], *, joined: bool = True) -> None:
        """Unless they are `joined` by lines, the series are markers alone."""
        spec = canvas.spec
        self._canvas = canvas
        self._variables = variables
        self._joined = joined
        self._hue = spec.hue
        self._style = None if spec.style == spec.hue else spec.style
        self._dashed_by_hue = spec.hue is not None and spec.style == spec.hue and len(variables) == 1
        self._hue_looks = level_looks(canvas, self._hue)
        self._style_looks = level_looks(canvas, self._style)
        self._hue_dashes = dash_numbers(canvas, self._hue)
        self._style_dashes = dash_numbers(canvas, self._style)
        styles = range(len(self._style_looks))
        self._strokes = [Stroke(style, variable) for style in styles for variable in variables]
        self._handed_out: list[Series] = []

    def of(self, panel_cells: xr.Dataset) -> Iterator[Series]:
        """The series of the panel that shows these cells."""
        pairs = list(itertools.product(range(len(self._hue_looks)), self._strokes))
        for number, (hue, stroke) in enumerate(pairs):
            cells = at_level(at_level(panel_cells, self._hue, hue), self._style, stroke.style)
            dash = self._dashes(hue, stroke)
            fill = "none" if self._joined else _FILLS[self._strokes.index(stroke) % len(_FILLS)]
            place = (number + 0.5) / len(pairs) - 0.5
            series = Series(cells, hue, stroke, Pen(self._look(hue, stroke, cells), dash, fill, place))
            self._handed_out.append(series)
            yield series

    def legend(self, points: str | None = None) -> list[Line2D]:
        """An entry for each hue and each kind of dashes that was drawn. `points` names the filled markers."""
        drawn = [series for series in self._handed_out if series.pen.drew_anything]
        entries = self._hue_entries(drawn) if self._hue else []
        if self._style or len(self._variables) > 1:
            entries += self._stroke_entries(drawn)
        entries += self._method_entries([series.pen for series in drawn], points)
        return entries

    def _dashes(self, hue: int, stroke: Stroke) -> Any:
        if self._dashed_by_hue:
            return dashes(self._hue_dashes[hue])
        of_style = self._style_dashes[stroke.style]
        return dashes(of_style * len(self._variables) + self._variables.index(stroke.variable))

    def _look(self, hue: int, stroke: Stroke, cells: xr.Dataset) -> Look:
        """A policy keeps its marker, and also its colour unless another parameter is the hue."""
        look = self._hue_looks[hue]
        if self._style == "policy":
            of_policy = self._style_looks[stroke.style]
            return Look(look.color, of_policy.marker) if self._hue else of_policy
        if self._hue is None and (of_case := look_of_lone_case(self._canvas)):
            return of_case
        has_one_policy = "policy" in cells.coords and cells["policy"].size == 1
        if self._hue is None and has_one_policy and not self._canvas.palette.is_chosen:
            others = [*levels(self._canvas.whole, "policy"), *self._canvas.spec.own_policies]
            (look,) = policy_looks(levels(cells, "policy"), others)
        return look

    def _hue_entries(self, drawn: Sequence[Series]) -> list[Line2D]:
        assert self._hue
        hues = sorted({series.hue for series in drawn})
        is_numeric = self._canvas.data[self._hue].dtype.kind in "iuf"
        if is_numeric and len(hues) > _MOST_NUMBERS_IN_LEGEND:
            spread = np.linspace(0, len(hues) - 1, _MOST_NUMBERS_IN_LEGEND)
            hues = [hues[round(index)] for index in spread]
        entries = []
        for hue in hues:
            pens = [series.pen for series in drawn if series.hue == hue]
            dash = dashes(self._hue_dashes[hue] if self._dashed_by_hue else 0)
            label = self._canvas.labels.level(self._hue, hue)
            look = self._hue_looks[hue]
            if any(pen.drew_points for pen in pens):
                entries.append(self._entry(label, Look(look.color, look.marker), dash, "full", pens))
            else:
                entries.append(self._entry(label, look, dash, pens[0].fill, pens))
        return entries

    def _stroke_entries(self, drawn: Sequence[Series]) -> list[Line2D]:
        labels = self._canvas.labels
        entries = []
        for stroke in self._strokes:
            pens = [series.pen for series in drawn if series.stroke == stroke]
            if not pens:
                continue
            words = []
            if self._style:
                words.append(labels.level(self._style, stroke.style))
            if len(self._variables) > 1:
                words.append(labels.variable(stroke.variable, among=self._variables))
            marker = pens[0].look.marker if self._style == "policy" else self._plain_marker
            fill = "full" if self._joined and any(pen.drew_points for pen in pens) else pens[0].fill
            entries.append(self._entry(", ".join(words), Look(GUIDE, marker), pens[0].dash, fill, pens))
        return entries

    def _method_entries(self, pens: Sequence[Pen], points: str | None) -> list[Line2D]:
        """The entries that tell the analysis from the simulation, and that explain the symbols on the edges."""
        labels = self._canvas.labels
        names_points = points is not None and any(pen.drew_points for pen in pens)
        entries = []
        if len(self._variables) == 1 and any(pen.drew_line for pen in pens):
            given = labels.given(self._variables[0])
            if given or names_points:
                label = given or labels.phrase("analysis")
                entries.append(self._entry(label, Look(GUIDE, self._plain_marker), "-", "none", pens))
        if names_points:
            entries.append(self._entry(str(points), Look(GUIDE, "o"), "", "full", pens))
        if any(pen.drew_infinity for pen in pens):
            entries.append(self._entry(labels.phrase("infinite"), Look(GUIDE, *INFINITY), "", "full", pens))
        if any(pen.drew_zero for pen in pens):
            entries.append(self._entry(labels.phrase("share that is 0"), Look(GUIDE, *ZERO), "", "full", pens))
        return entries

    @property
    def _plain_marker(self) -> str:
        """The marker of an entry that stands for no hue. It needs one only where it has no line."""
        return "" if self._joined else "o"

    def _entry(self, label: str, look: Look, dash: Any, fill: Any, pens: Sequence[Pen]) -> Line2D:
        """An entry for the series of these pens. Its line is thin if they have drawn simulation alone."""
        from matplotlib.lines import Line2D

        return Line2D(
            [],
            [],
            label=label,
            color=look.color,
            linestyle=dash if self._joined else "",
            linewidth=line_width(1 if any(pen.drew_line for pen in pens) else THIN),
            marker=look.marker,
            markersize=marker_size(look.enlargement),
            fillstyle=fill,
        )


def _pieces(x: Floats, y: Floats, groups: Any) -> Iterator[Any]:
    """The indices of each stretch of points that a line may join."""
    present = np.isfinite(x) & np.isfinite(y)
    group = np.broadcast_to(groups, present.shape)
    starts_anew = ~present | (group != np.roll(group, 1))
    piece_of = np.cumsum(starts_anew)
    for piece in np.unique(piece_of[present]):
        yield np.flatnonzero(present & (piece_of == piece))


def level_looks(canvas: Canvas, name: str | None) -> list[Look]:
    """The colour and the marker of each level that is shown."""
    shown = levels(canvas.data, name)
    whole = levels(canvas.whole, name)
    if name == "policy" and not canvas.palette.is_chosen:
        return policy_looks(shown, [*whole, *canvas.spec.own_policies])
    afresh = value_looks(shown, canvas.palette)
    if len(whole) > _MOST_COLORS:
        return afresh
    of_all = value_looks(whole, canvas.palette)
    kept = [of_all[place] for place in _places(canvas, name)]
    # A short palette starts over, so it may give two of the levels one colour.
    return afresh if _n_colors(kept) < _n_colors(afresh) else kept


def dash_numbers(canvas: Canvas, name: str | None) -> list[int]:
    """For each level that is shown, which of the kinds of dashes it has."""
    places = _places(canvas, name)
    return places if len(levels(canvas.whole, name)) <= _MOST_DASHES else list(range(len(places)))


def look_of_lone_case(canvas: Canvas) -> Look | None:
    """The look of the one case that `where` picked, unless the dataset compares policies instead."""
    whole = canvas.whole
    if "policy" in whole.dims:
        return None
    for name, places in canvas.spec.where.items():
        holds_cases = whole[name].dtype.kind in "OUT" and not is_parameter(name) and name not in own_arguments_of(whole)
        if holds_cases and len(places) == 1:
            return level_looks(canvas, name)[0]
    return None


def _places(canvas: Canvas, name: str | None) -> list[int]:
    """The position in the whole dataset of each level that is shown."""
    sizes = canvas.whole[name].sizes if name else {}
    for dimension, size in sizes.items():
        if size > 1:
            return list(canvas.spec.where.get(str(dimension), range(size)))
    return [0]


def _n_colors(looks: list[Look]) -> int:
    return len({look.color for look in looks})
