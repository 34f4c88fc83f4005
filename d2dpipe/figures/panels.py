"""A grid of panels with shared axes, and one legend below them, where it can cover no data."""

from __future__ import annotations

import itertools
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.labels import joined, level_label, literal
from d2dpipe.figures.looks import GUIDE
from d2dpipe.figures.spec import FigureSpec

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMN_INCHES = 3.5
PAGE_INCHES = 7.16

_MOST_COLUMNS = 4
_LINE_INCHES = 0.15
_LEGEND_HANDLE_INCHES = 0.43
_LEGEND_CHARACTER_INCHES = 0.052


def blank_figure(width: float, height: float) -> Figure:
    """In inches."""
    from d2dpipe.figures.theme import ThemedFigure

    return ThemedFigure(figsize=(width, height), layout="constrained")


def levels(data: xr.Dataset, name: str | None) -> list[Any]:
    """A parameter's values; for no parameter, one None."""
    return list(data[name].to_numpy().ravel().tolist()) if name else [None]


def at(data: xr.Dataset, name: str | None, index: int) -> xr.Dataset:
    return data.isel({name: index}) if name in data.dims else data


class Panels:
    """One panel for each pair of values of `row` and `col`, times the `variants` of a row."""

    def __init__(
        self,
        data: xr.Dataset,
        spec: FigureSpec,
        variants: Sequence[str] = ("",),
        side_by_side: int = 2,
        *,
        square: bool = False,
    ) -> None:
        """With more than `side_by_side` columns, the figure is as wide as a page and not as a journal's column.

        Square panels show ground, so each keeps its own axes.
        """
        self._data, self._spec, self._variants = data, spec, variants
        n_rows, n_columns = (len(levels(data, facet)) for facet in (spec.row, spec.col))
        n_rows *= len(variants)
        self._count = n_rows * n_columns
        if n_rows == 1 and n_columns > _MOST_COLUMNS:
            n_rows = math.ceil(n_columns / _MOST_COLUMNS)
            n_columns = math.ceil(n_columns / n_rows)
        width = COLUMN_INCHES if n_columns <= side_by_side else max(PAGE_INCHES, 1.5 * n_columns)
        self.inches = (width - 0.6) / n_columns
        """The width of one panel."""
        self.figure = blank_figure(width, 0.5 + n_rows * (self.inches if square else 2.1 if n_rows == 1 else 1.4))
        grid = list(self.figure.subplots(n_rows, n_columns, sharex=not square, sharey=not square, squeeze=False).flat)
        self.axes: list[Axes] = grid[: self._count]
        for spare in range(self._count, len(grid)):
            grid[spare].remove()
            grid[spare - n_columns].tick_params(labelbottom=True)

    def __iter__(self) -> Iterator[tuple[Axes, xr.Dataset, str]]:
        """Each panel, titled, with its part of the data and its variant."""
        row, col = self._spec.row, self._spec.col
        places = itertools.product(
            enumerate(levels(self._data, row)), self._variants, enumerate(levels(self._data, col))
        )
        for ax, ((i, row_value), variant, (j, col_value)) in zip(self.axes, places, strict=True):
            named = ((row, row_value), (col, col_value))
            parts = [level_label(self._data[name], value) for name, value in named if name] + [variant] * bool(variant)
            yield ax, at(at(self._data, row, i), col, j), variant
            ax.set(xlabel="", ylabel="", title=joined(parts, ", " if self.inches > 2.5 else "\n"))

    def finish(self, x_label: str, y_label: str, legend: Sequence[Artist] = ()) -> Figure:
        figure = self.figure
        y_label = textwrap.fill(y_label, int(15 * (figure.get_figheight() - 0.3)))
        if self._count == 1:
            self.axes[0].set(xlabel=x_label, ylabel=y_label)
        else:
            figure.supylabel(y_label, multialignment="center")
            # A label of the whole figure would take the legend's place.
            bottom = [ax for ax in self.axes if ax.get_subplotspec().is_last_row()]  # type: ignore[union-attr]
            for ax in bottom:
                ax.set_xlabel(textwrap.fill(x_label, int(17 * self.inches)))
        for ax in self.axes:
            if not ax.has_data():
                ax.text(0.5, 0.5, "no values", color=GUIDE, ha="center", va="center", transform=ax.transAxes)
        add_heading(figure, self._data, self._spec)
        add_legend(figure, legend)
        return figure


def add_heading(figure: Figure, data: xr.Dataset, spec: FigureSpec) -> None:
    """The title, or else the values that `where` pinned and nothing else in the figure names."""
    pinned = [name for name in spec.where if data[name].size == 1 and name not in spec.placed]
    labels = [level_label(data[name], data[name].item()) for name in pinned]
    heading = "\n".join(joined(labels[start : start + 3]) for start in range(0, len(labels), 3))
    if heading := literal(spec.title, int(15 * figure.get_figwidth())) if spec.title else heading:
        figure.suptitle(heading)
        figure.set_figheight(figure.get_figheight() + _LINE_INCHES * (1 + heading.count("\n")))


def add_legend(figure: Figure, entries: Sequence[Artist]) -> None:
    """Below the panels, in as few rows as fit the figure's width."""
    if not entries:
        return
    labels = [str(entry.get_label()) for entry in entries]
    # TeX's commands and signs take no room.
    lengths = [max(map(len, re.sub(r"\\[a-z]+(?=[a-z])|[$_^{}]", "", label).splitlines() or [""])) for label in labels]
    for n_columns in range(len(labels), 0, -1):
        columns = np.array_split(lengths, n_columns)
        width = sum(_LEGEND_HANDLE_INCHES + _LEGEND_CHARACTER_INCHES * max(column) for column in columns)
        if width <= figure.get_figwidth():
            break
    n_columns = math.ceil(len(labels) / math.ceil(len(labels) / n_columns))
    figure.legend(entries, labels, loc="outside lower center", ncols=n_columns, columnspacing=1.2, handlelength=2.4)
    lines = max(map(sum, np.array_split([1 + label.count("\n") for label in labels], n_columns)))
    figure.set_figheight(figure.get_figheight() + _LINE_INCHES * lines)
