"""The series of a figure, which `hue`, `style` and their variable tell apart, and the legend that names them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.data.levels import at_level, levels
from d2dpipe.figures.elements.level_looks import dash_numbers, level_looks, look_of_lone_case
from d2dpipe.figures.elements.looks import GUIDE, Look, dashes, policy_looks
from d2dpipe.figures.elements.pen import INFINITY, THIN, ZERO, Pen, line_width, marker_size

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.lines import Line2D

    from d2dpipe.figures.canvas import Canvas
    from d2dpipe.figures.elements.panels import Panel

_MOST_NUMBERS_IN_LEGEND = 12
_FILLS = ("none", "left", "bottom", "right", "top")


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

    def of(self, panel: Panel) -> Iterator[Series]:
        pairs = list(itertools.product(range(len(self._hue_looks)), self._strokes))
        for number, (hue, stroke) in enumerate(pairs):
            cells = at_level(at_level(panel.data, self._hue, hue), self._style, stroke.style)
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
