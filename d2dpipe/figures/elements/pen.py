"""Draw the lines and markers of one series."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from d2dpipe.figures.elements.looks import Look
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

THIN = 0.5
"""The width of a thin line, as a share of the theme's."""

NEAR_EDGE = 0.02
FAR_EDGE = 0.98
"""Where a symbol stands for a value beyond the axis, as a share of the axis' length."""

_MARKER_SPACING = 0.14
_MOST_MARKED_POINTS = 14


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


def marker_size(share: float) -> float:
    """A marker's size in points, as a share of the theme's."""
    from matplotlib import rcParams

    return float(share * rcParams["lines.markersize"])


def line_width(share: float) -> float:
    """A line's width in points, as a share of the theme's."""
    from matplotlib import rcParams

    return float(share * rcParams["lines.linewidth"])


def _pieces(x: Floats, y: Floats, groups: Any) -> Iterator[Any]:
    """The indices of each stretch of points that a line may join."""
    present = np.isfinite(x) & np.isfinite(y)
    group = np.broadcast_to(groups, present.shape)
    starts_anew = ~present | (group != np.roll(group, 1))
    piece_of = np.cumsum(starts_anew)
    for piece in np.unique(piece_of[present]):
        yield np.flatnonzero(present & (piece_of == piece))
