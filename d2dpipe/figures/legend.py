"""The legend: its entries, and its place below the panels, where it can cover no data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.colors_and_markers import GUIDE, Marker, line_width, marker_size
from d2dpipe.figures.fonts import em_inches, height_inches, width_inches, wrapped
from d2dpipe.figures.series import INFINITY, THIN, ZERO, AllSeries, Series

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_MOST_NUMBERS = 12
"""Of more numbers than these along `hue`, the legend names only some."""


def series_entries(all_series: AllSeries, points: str | None = None) -> list[Line2D]:
    """An entry for each hue and each kind of dashes that was drawn. `points` names the filled markers."""
    return [*_hue_entries(all_series), *_dash_entries(all_series), *_method_entries(all_series, points)]


def add_legend(canvas: Canvas, entries: Sequence[Artist]) -> float:
    """Put the legend below the panels in as few rows as fit, and return the inches that it takes of the figure.

    In the caller's axes, matplotlib places it.
    """
    if not entries:
        return 0
    if canvas.ax is not None:
        _extend_legend(canvas.ax, entries)
        return 0
    from matplotlib import rcParams

    em = em_inches("legend.fontsize")
    handle_inches = em * (rcParams["legend.handlelength"] + rcParams["legend.handletextpad"])
    gap_inches = em * rcParams["legend.columnspacing"]
    room = canvas.text_width

    labels = [wrapped(str(entry.get_label()), room - handle_inches, "legend.fontsize") for entry in entries]
    widths = [handle_inches + width_inches(label, "legend.fontsize") for label in labels]
    n_columns = _columns_that_fit(widths, gap_inches, room)
    canvas.figure.legend(entries, labels, loc="outside lower center", ncols=n_columns)

    heights = [height_inches(label, "legend.fontsize") + 0.2 * em for label in labels]
    return float(max(sum(column) for column in np.array_split(heights, n_columns)))


def _hue_entries(all_series: AllSeries) -> list[Line2D]:
    if not all_series.hue:
        return []
    canvas, drawn = all_series.canvas, all_series.drawn()
    hues = sorted({series.hue for series in drawn})
    is_numeric = canvas.data[all_series.hue].dtype.kind in "iuf"
    if is_numeric and len(hues) > _MOST_NUMBERS:
        spread = np.linspace(0, len(hues) - 1, _MOST_NUMBERS)
        hues = [hues[round(index)] for index in spread]
    entries = []
    for hue in hues:
        named = [series for series in drawn if series.hue == hue]
        label = canvas.labels.level(all_series.hue, hue)
        linestyle = all_series.linestyle_of_hue(hue) if all_series.joined else ""
        marker, fillstyle = all_series.hue_markers[hue], named[0].fillstyle
        if any(series.drew_points for series in named):
            marker, fillstyle = Marker(marker.color, marker.shape), "full"
        entries.append(_entry(label, marker, linestyle, fillstyle, named))
    return entries


def _dash_entries(all_series: AllSeries) -> list[Line2D]:
    """The entries that name the levels of `style` and the variables, if the figure tells any apart."""
    labels, variables, drawn = all_series.canvas.labels, all_series.variables, all_series.drawn()
    if not all_series.style and len(variables) == 1:
        return []
    entries = []
    for style, variable in all_series.dashed_apart:
        named = [series for series in drawn if (series.style, series.variable) == (style, variable)]
        if not named:
            continue
        words = []
        if all_series.style:
            words.append(labels.level(all_series.style, style))
        if len(variables) > 1:
            words.append(labels.variable(variable, among=variables))
        first = named[0]
        marker = Marker(GUIDE, first.marker.shape) if all_series.style == "policy" else _plain_marker(all_series)
        linestyle = first.linestyle if all_series.joined else ""
        is_filled = all_series.joined and any(series.drew_points for series in named)
        entries.append(_entry(", ".join(words), marker, linestyle, "full" if is_filled else first.fillstyle, named))
    return entries


def _method_entries(all_series: AllSeries, points: str | None) -> list[Line2D]:
    """The entries that tell the analysis from the simulation, and that explain the markers on the edges."""
    labels, drawn = all_series.canvas.labels, all_series.drawn()
    names_points = points is not None and any(series.drew_points for series in drawn)
    entries = []
    if len(all_series.variables) == 1 and any(series.drew_line for series in drawn):
        given = labels.given(all_series.variables[0])
        if given or names_points:
            label = given or labels.phrase("analysis")
            linestyle = "-" if all_series.joined else ""
            entries.append(_entry(label, _plain_marker(all_series), linestyle, "none", drawn))
    if names_points:
        entries.append(_entry(str(points), Marker(GUIDE, "o"), "", "full", drawn))
    if any(series.drew_infinity for series in drawn):
        entries.append(_entry(labels.phrase("infinite"), INFINITY, "", "full", drawn))
    if any(series.drew_zero for series in drawn):
        entries.append(_entry(labels.phrase("share that is 0"), ZERO, "", "full", drawn))
    return entries


def _plain_marker(all_series: AllSeries) -> Marker:
    """The marker of an entry that stands for no hue. It needs a shape only where it has no line."""
    return Marker(GUIDE, "" if all_series.joined else "o")


def _entry(label: str, marker: Marker, linestyle: Any, fillstyle: Any, named: Sequence[Series]) -> Line2D:
    """An entry for the series that it names. Its line is thin if they have drawn simulation alone."""
    from matplotlib.lines import Line2D

    return Line2D(
        [],
        [],
        label=label,
        color=marker.color,
        linestyle=linestyle,
        linewidth=line_width(1 if any(series.drew_line for series in named) else THIN),
        marker=marker.shape,
        markersize=marker_size(marker.scale),
        fillstyle=fillstyle,
    )


def _columns_that_fit(widths: Sequence[float], gap: float, room: float) -> int:
    """The number of columns that gives the fewest rows. matplotlib fills one column after another."""
    for n_rows in range(1, len(widths)):
        n_columns = math.ceil(len(widths) / n_rows)
        columns = np.array_split(widths, n_columns)
        if sum(max(column) for column in columns) + gap * (n_columns - 1) <= room:
            return n_columns
    return 1


def _extend_legend(ax: Axes, entries: Sequence[Artist]) -> None:
    """Give the axes a legend that also keeps what its earlier one listed, and the caller's own labelled artists."""
    by_label: dict[str, Any] = {}
    if earlier := ax.get_legend():
        earlier_labels = [text.get_text() for text in earlier.texts]
        by_label |= dict(zip(earlier_labels, earlier.legend_handles, strict=True))
    handles, labels = ax.get_legend_handles_labels()
    by_label |= dict(zip(labels, handles, strict=True))
    by_label |= {str(entry.get_label()): entry for entry in entries}
    ax.legend(list(by_label.values()), list(by_label))
