"""The legend: its entries, and its place below the panels, where it can cover no data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.fonts import em_inches, height_inches, width_inches, wrapped

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from d2dpipe.figures.canvas import Canvas


_EDGES_INCHES = 0.1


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
    room = canvas.figure.get_figwidth() - _EDGES_INCHES

    labels = [wrapped(str(entry.get_label()), room - handle_inches, "legend.fontsize") for entry in entries]
    widths = [handle_inches + width_inches(label, "legend.fontsize") for label in labels]
    n_columns = _columns_that_fit(widths, gap_inches, room)
    canvas.figure.legend(entries, labels, loc="outside lower center", ncols=n_columns)

    heights = [height_inches(label, "legend.fontsize") + 0.2 * em for label in labels]
    return float(max(sum(column) for column in np.array_split(heights, n_columns)))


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
        by_label |= {
            text.get_text(): handle for text, handle in zip(earlier.texts, earlier.legend_handles, strict=True)
        }
    handles, labels = ax.get_legend_handles_labels()
    by_label |= dict(zip(labels, handles, strict=True))
    by_label |= {str(entry.get_label()): entry for entry in entries}
    ax.legend(list(by_label.values()), list(by_label))
