"""The series of a panel, told apart by `hue`, `style` and their variable, and how each is drawn and named."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.labels import joined, level_label, variable_names
from d2dpipe.figures.looks import GUIDE, Look, dashes, looks
from d2dpipe.figures.panels import at, levels
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_MARKER_SPACING = 0.14
_MOST_MARKED_POINTS = 14
_MOST_NUMBERS_IN_LEGEND = 12
_FILLS = ("none", "left", "bottom", "right", "top")
_THIN = 0.55


@dataclass
class Pen:
    """Draws one series, and remembers what it drew for the legend."""

    look: Look
    dash: Any
    fill: str
    """Tells variables apart where there is no line to carry dashes."""
    place: float
    """From −0.5 to 0.5 among the panel's series, to keep the markers of coinciding series apart."""
    drew_analysis: bool = False
    drew_simulation: bool = False

    def line(self, ax: Axes, x: Floats, y: Floats, *, marked: bool, groups: Any = 0) -> None:
        """Analysis. The line breaks at a missing value, and joins only points of the same group."""
        for piece in _pieces(x, y, groups):
            self.drew_analysis = True
            spacing = ((self.place + 0.5) * _MARKER_SPACING, _MARKER_SPACING)
            ax.plot(
                x[piece],
                y[piece],
                color=self.look.color,
                linestyle=self.dash,
                marker=self.look.marker if marked or len(piece) == 1 else "",
                markevery=spacing if len(piece) > _MOST_MARKED_POINTS else None,
                markersize=self.look.size,
                fillstyle=self.fill,
            )

    def points(self, ax: Axes, x: Floats, y: Floats, error: Floats | None) -> None:
        """Simulation, with bars of ± `error`."""
        if np.isnan(x + y).all():
            return
        self.drew_simulation = True
        few = len(x) <= _MOST_MARKED_POINTS
        bars: dict[str, Any] = {} if error is None else {"yerr": np.nan_to_num(error)}
        bars |= {"elinewidth": 0.7, "capsize": 2 if few else 0, "markersize": 3 if few else 2}
        ax.errorbar(x, y, **bars, linestyle="", marker=self.look.marker, color=self.look.color, zorder=3)

    def thread(self, ax: Axes, x: Floats, y: Floats, *, groups: Any = 0) -> None:
        """A thin line that leads the eye along simulated points."""
        for piece in _pieces(x, y, groups):
            if len(piece) > 1:
                ax.plot(x[piece], y[piece], color=self.look.color, linestyle=self.dash, linewidth=_THIN)


class Series:
    """Colour and marker follow `hue`, and dashes follow `style` and the variable. Without `lines`, all are markers."""

    def __init__(self, data: xr.Dataset, spec: FigureSpec, variables: Sequence[str], *, lines: bool = True) -> None:
        self._data, self._hue, self._variables, self._lines = data, spec.hue, variables, lines
        self._dashed_by_hue = spec.style == spec.hue and spec.hue is not None and len(variables) == 1
        self._style = None if spec.style == spec.hue else spec.style
        self._hues, self._styles = levels(data, self._hue), levels(data, self._style)
        self._hue_looks = looks(self._hue, self._hues)
        policies = [*(levels(data, "policy") if "policy" in data.coords else ()), *spec.own_policies]
        self._policy_looks = dict(zip(policies, looks("policy", policies), strict=True))
        self._strokes = list(itertools.product(range(len(self._styles)), range(len(variables))))
        self._pens: list[tuple[int, int, Pen]] = []

    def of(self, panel: xr.Dataset) -> Iterator[tuple[xr.Dataset, str, Pen]]:
        """Each series' part of the panel, with its variable and its pen."""
        total = len(self._hues) * len(self._strokes)
        for count, (hue, stroke) in enumerate(itertools.product(range(len(self._hues)), range(len(self._strokes)))):
            style, variable = self._strokes[stroke]
            part = at(at(panel, self._hue, hue), self._style, style)
            dash = dashes(hue if self._dashed_by_hue else stroke)
            fill = "none" if self._lines else _FILLS[variable % len(_FILLS)]
            pen = Pen(self._look(hue, part), dash, fill, (count + 0.5) / total - 0.5)
            self._pens.append((hue, stroke, pen))
            yield part, self._variables[variable], pen

    def legend(self, simulation: str | None = None) -> list[Line2D]:
        """An entry for each hue and each kind of dashes that was drawn. `simulation` names the filled markers."""
        by_hue: dict[int, list[Pen]] = {}
        by_stroke: dict[int, list[Pen]] = {}
        for hue, stroke, pen in self._pens:
            if pen.drew_analysis or pen.drew_simulation:
                by_hue.setdefault(hue, []).append(pen)
                by_stroke.setdefault(stroke, []).append(pen)
        hues = sorted(by_hue) if self._hue else []
        if len(hues) > _MOST_NUMBERS_IN_LEGEND and not isinstance(self._hues[0], str):
            hues = [hues[round(i)] for i in np.linspace(0, len(hues) - 1, _MOST_NUMBERS_IN_LEGEND)]
        entries = [self._hue_entry(hue, by_hue[hue]) for hue in hues]
        if self._style or len(self._variables) > 1:
            entries += [self._stroke_entry(stroke, by_stroke[stroke]) for stroke in sorted(by_stroke)]
        if simulation and any(pen.drew_simulation for *_, pen in self._pens):
            if len(self._variables) == 1 and any(pen.drew_analysis for *_, pen in self._pens):
                entries.append(_entry("analysis", Look(GUIDE, "" if self._lines else "o"), "-" if self._lines else ""))
            entries.append(_entry(simulation, Look(GUIDE, "o"), "", "full"))
        return entries

    def _hue_entry(self, hue: int, pens: list[Pen]) -> Line2D:
        look = self._look(hue, at(self._data, self._hue, hue))
        dash = dashes(hue if self._dashed_by_hue else 0) if self._lines else ""
        fill = "full" if any(pen.drew_simulation for pen in pens) else "none"
        return _entry(level_label(self._data[self._hue], self._hues[hue]), look, dash, fill, _only_simulated(pens))

    def _stroke_entry(self, stroke: int, pens: list[Pen]) -> Line2D:
        style, variable = self._strokes[stroke]
        words = [level_label(self._data[self._style], self._styles[style])] if self._style else []
        words += [variable_names(self._data, self._variables)[variable]] if len(self._variables) > 1 else []
        marker = pens[0].look.marker if self._style == "policy" else "" if self._lines else "o"
        fill = "full" if self._lines and any(pen.drew_simulation for pen in pens) else pens[0].fill
        return _entry(
            joined(words), Look(GUIDE, marker), pens[0].dash if self._lines else "", fill, _only_simulated(pens)
        )

    def _look(self, hue: int, part: xr.Dataset) -> Look:
        """A policy always has its marker, and its colour unless another parameter is the hue."""
        own = (
            self._policy_looks[part["policy"].item()] if "policy" in part.coords and part["policy"].size == 1 else None
        )
        if own and self._hue in (None, "policy"):
            return own
        look = self._hue_looks[hue]
        return Look(look.color, own.marker) if own and self._style == "policy" else look


def numbers(part: xr.Dataset, variable: str) -> Floats:
    """A series' values, in one row."""
    return part[variable].to_numpy().ravel().astype(float)


def interval(part: xr.Dataset, simulated: str) -> Floats | None:
    """Half the width of a simulated variable's 95% interval, by Student's t. None if it has no standard error."""
    if f"{simulated}_se" not in part:
        return None
    from scipy.special import stdtrit

    if "drops" not in part.coords:
        raise ValueError("the 95% intervals need the coordinate drops, which this dataset has lost; keep it")
    quantile = stdtrit(np.maximum(numbers(part, "drops") - 1, 1), 0.975)
    half_width: Floats = numbers(part, f"{simulated}_se") * quantile
    return half_width


def _pieces(x: Floats, y: Floats, groups: Any) -> Iterator[Any]:
    """The indices of each stretch of points that a line may join."""
    missing = np.isnan(x + y)
    pieces = np.cumsum(missing) + (len(y) + 1) * groups
    for piece in np.unique(pieces[~missing]):
        yield np.flatnonzero((pieces == piece) & ~missing)


def _only_simulated(pens: list[Pen]) -> bool:
    return not any(pen.drew_analysis for pen in pens)


def _entry(label: str, look: Look, dash: Any, fill: Any = "none", thin: bool = False) -> Line2D:
    from matplotlib.lines import Line2D

    size, width = 3.5 if fill == "full" else look.size, _THIN if thin else None
    marker: dict[str, Any] = {"marker": look.marker, "markersize": size, "fillstyle": fill}
    return Line2D([], [], linewidth=width, linestyle=dash, color=look.color, label=label, **marker)
