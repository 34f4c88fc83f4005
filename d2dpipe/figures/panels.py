"""A figure's panels: a grid of them with shared axes under a heading, or one in the caller's axes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from d2dpipe.figures.axes import finish_axis
from d2dpipe.figures.canvas import COLUMN_INCHES, PAGE_INCHES, Canvas
from d2dpipe.figures.colors_and_markers import GUIDE
from d2dpipe.figures.dataset import at_level, levels
from d2dpipe.figures.fonts import em_inches, height_inches, width_inches, wrapped
from d2dpipe.figures.legend import add_legend
from d2dpipe.figures.units import AxisLabel

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from d2dpipe.figures.canvas import Canvas

_MOST_COLUMNS = 4
_NARROWEST_PANEL_INCHES = 1.5
_LONE_ROW_INCHES = 2.1
_ROW_INCHES = 1.4
_Y_LABELS_INCHES = 0.6
_X_LABELS_INCHES = 0.5
_X_LABELS_EMS = 4
_WIDE_PANEL_EMS = 22


@dataclass(frozen=True)
class Panel:
    ax: Axes
    data: xr.Dataset
    """The cells at this panel's levels of `row` and `col`."""
    variant: str


class Panels:
    """One panel for each pair of levels of `row` and `col`, and for each variant of a row."""

    def __init__(
        self, canvas: Canvas, variants: Mapping[str, str] | None = None, side_by_side: int = 2, *, square: bool = False
    ) -> None:
        """`variants` gives the name and the title of each variant.

        With more than `side_by_side` columns, the figure is as wide as a page and not as a journal's column. Square
        panels show a drop from above, so each keeps its own axes.
        """
        self._canvas = canvas
        variants = variants or {"": ""}
        n_rows = len(levels(canvas.data, canvas.spec.row)) * len(variants)
        n_columns = len(levels(canvas.data, canvas.spec.col))
        if canvas.ax is None:
            self.axes, self.inches = _grid(canvas, n_rows, n_columns, side_by_side, square)
        else:
            self.axes, self.inches = _callers_panel(canvas.ax, n_rows * n_columns)
        self._panels = self._titled_panels(variants)

    def __iter__(self) -> Iterator[Panel]:
        return iter(self._panels)

    def finish(
        self,
        x_label: AxisLabel,
        y_label: AxisLabel,
        legend: Sequence[Artist] = (),
        along_numbers: str | None = None,
        note: str = "",
    ) -> None:
        """Apply the user's limits and scales, and write the labels, the heading and the legend.

        `along_numbers` names the coordinate whose axis has round ticks in place of one for each level, if any has.
        `note` is a last line for the heading.
        """
        canvas = self._canvas
        appearance = canvas.spec.appearance
        for ax in self.axes:
            if not ax.has_data():
                words = canvas.labels.phrase("no values")
                ax.text(0.5, 0.5, words, color=GUIDE, ha="center", va="center", transform=ax.transAxes)
        x_text = finish_axis(canvas, [ax.xaxis for ax in self.axes], x_label, appearance.x_axis)
        y_text = finish_axis(canvas, [ax.yaxis for ax in self.axes], y_label, appearance.y_axis)
        margin_inches = add_heading(canvas, along_numbers, note) + add_legend(canvas, legend)
        canvas.make_taller(margin_inches)
        self._write_x_label(x_text)
        self._write_y_label(y_text, margin_inches)

    def _titled_panels(self, variants: Mapping[str, str]) -> list[Panel]:
        data, labels = self._canvas.data, self._canvas.labels
        row, col = self._canvas.spec.row, self._canvas.spec.col
        places = itertools.product(range(len(levels(data, row))), variants, range(len(levels(data, col))))
        panels = []
        for ax, (row_index, variant, col_index) in zip(self.axes, places, strict=True):
            words = []
            if row:
                words.append(labels.level(row, row_index))
            if col:
                words.append(labels.level(col, col_index))
            if variant:
                words.append(variants[variant])
            if words:
                ax.set_title(self._title(words))
            cells = at_level(at_level(data, row, row_index), col, col_index)
            panels.append(Panel(ax, cells, variant))
        return panels

    def _title(self, words: Sequence[str]) -> str:
        """The words on one line in a wide panel, and otherwise on a line each."""
        one_line = ", ".join(words)
        is_wide = self.inches > _WIDE_PANEL_EMS * em_inches("axes.titlesize")
        if is_wide and width_inches(one_line, "axes.titlesize") <= self.inches:
            return one_line
        return wrapped("\n".join(words), self.inches, "axes.titlesize")

    def _write_x_label(self, text: str) -> None:
        if self._canvas.ax is None:
            text = wrapped(text, self.inches, "axes.labelsize")
        # A label of the whole figure would take the legend's place, so each panel of the last row has one.
        for ax in self.axes:
            place = ax.get_subplotspec()
            if len(self.axes) == 1 or (place and place.is_last_row()):
                ax.set_xlabel(text)

    def _write_y_label(self, text: str, margin_inches: float) -> None:
        figure, first = self._canvas.figure, self.axes[0]
        if self._canvas.ax is None:
            room = figure.get_figheight() - margin_inches - _X_LABELS_EMS * em_inches("axes.labelsize")
        else:
            room = first.bbox.height / figure.dpi
        if len(self.axes) > 1:
            figure.supylabel(wrapped(text, room, "figure.labelsize"), multialignment="center")
        else:
            first.set_ylabel(wrapped(text, room, "axes.labelsize"))


def add_heading(canvas: Canvas, along_numbers: str | None = None, note: str = "") -> float:
    """Write the title, or else the values that `where` picked, and return the inches that it takes of the figure.

    No title hides the line on what else differs between the cells, or the note.
    """
    title = canvas.spec.appearance.title
    lines = [", ".join(canvas.labels.pinned()) if title is None else canvas.labels.typed(title)]
    lines += [canvas.labels.other_differences(along_numbers), note]
    heading = "\n".join(line for line in lines if line)
    if not heading:
        return 0
    if canvas.ax is not None:
        heading = wrapped(heading, canvas.ax.bbox.width / canvas.figure.dpi, "axes.titlesize")
        names_its_panel = canvas.spec.row or canvas.spec.col
        canvas.ax.set_title(f"{heading}\n{canvas.ax.get_title()}" if names_its_panel else heading)
        return 0
    heading = wrapped(heading, canvas.text_width, "figure.titlesize")
    canvas.figure.suptitle(heading)
    return height_inches(heading, "figure.titlesize")


def _grid(canvas: Canvas, n_rows: int, n_columns: int, side_by_side: int, square: bool) -> tuple[list[Axes], float]:
    """Fill a blank figure with panels. Returns them row by row, and the width of one in inches."""
    n_panels = n_rows * n_columns
    if n_rows == 1 and n_columns > _MOST_COLUMNS:
        n_rows = math.ceil(n_panels / _MOST_COLUMNS)
        n_columns = math.ceil(n_panels / n_rows)

    width = COLUMN_INCHES if n_columns <= side_by_side else max(PAGE_INCHES, _NARROWEST_PANEL_INCHES * n_columns)
    row_height = _LONE_ROW_INCHES if n_rows == 1 else _ROW_INCHES
    if square:
        row_height = (width - _Y_LABELS_INCHES) / n_columns
    canvas.set_size(width, _X_LABELS_INCHES + n_rows * row_height)

    shared = not square
    axes = list(canvas.figure.subplots(n_rows, n_columns, sharex=shared, sharey=shared, squeeze=False).flat)
    for spare in range(n_panels, len(axes)):
        axes[spare].remove()
        axes[spare - n_columns].tick_params(labelbottom=True)
    room = canvas.figure.get_figwidth() - _Y_LABELS_INCHES * canvas.zoom
    return axes[:n_panels], max(room, 0.1) / n_columns


def _callers_panel(ax: Axes, n_panels: int) -> tuple[list[Axes], float]:
    """The caller's axes as the only panel, and its width in inches."""
    if n_panels > 1:
        advice = "show their dimensions as hue or style, or pick one value of each with where"
        raise ValueError(f"ax: this figure has {n_panels} panels, and one axes holds only one; {advice}")
    return [ax], ax.bbox.width / ax.figure.dpi
