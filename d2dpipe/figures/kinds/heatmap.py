"""A variable, or its gain over a baseline, over two parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.dataset import levels, numbers
from d2dpipe.figures.fonts import em_inches, width_inches, wrapped
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.panels import Panel, Panels
from d2dpipe.figures.units import AxisLabel, Multiple, multiple_for
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS_NAMED = 10
_EMS_FOR_A_NUMBER = 2.8
_EMS_FOR_A_TICK = 3.1
_EMS_FOR_THE_COLOUR_BAR = 6.2


@dataclass(frozen=True)
class _Side:
    """The levels of a parameter along one side of the table. Numbers rise, and words keep their order."""

    name: str
    order: list[int]
    ticks: list[str]

    @classmethod
    def of(cls, canvas: Canvas, name: str) -> _Side:
        values = levels(canvas.data, name)
        is_numeric = canvas.data[name].dtype.kind in "iuf"
        order = np.argsort(values).tolist() if is_numeric else list(range(len(values)))
        ticks = canvas.labels.ticks(name)
        return cls(name, order, [ticks[index] for index in order])

    def named(self, most: float) -> tuple[np.ndarray, list[str]]:
        """The positions and the labels of at most so many evenly spaced ticks."""
        step = math.ceil(len(self.ticks) / max(most, 1))
        return np.arange(0, len(self.ticks), step) + 0.5, self.ticks[::step]


def draw(canvas: Canvas) -> None:
    import seaborn as sns
    from matplotlib import rcParams

    (variable,) = canvas.spec.variables
    columns = _Side.of(canvas, str(canvas.spec.x))
    rows = _Side.of(canvas, str(canvas.spec.y))
    low, high = _colour_limits(numbers(canvas.data, variable))
    label = canvas.labels.variable_axis([variable])
    multiple = multiple_for(max(-low, high), label.unit)

    panels = Panels(canvas, side_by_side=1)
    em = em_inches("xtick.labelsize")
    inches = panels.inches - _EMS_FOR_THE_COLOUR_BAR * em
    numbers_fit = len(columns.ticks) * _EMS_FOR_A_NUMBER * em <= inches and len(rows.ticks) <= _MOST_ROWS_NAMED
    for panel in panels:
        table = _table(panel, variable, rows, columns)
        sns.heatmap(
            table,
            vmin=low,
            vmax=high,
            cmap=canvas.palette.colormap(diverging=low < 0 < high),
            annot=_written(table / multiple.factor, max(-low, high) / multiple.factor) if numbers_fit else False,
            fmt="",
            annot_kws={"size": rcParams["xtick.labelsize"], "in_layout": False},
            xticklabels=False,
            yticklabels=False,
            cbar=False,
            ax=panel.ax,
        )
        _mark_cells_without_colour(panel.ax, table)
    for ax in panels.axes:
        _set_ticks(ax, rows, columns, inches)
    _add_colour_bar(canvas, panels, label, multiple)
    panels.finish(canvas.labels.parameter_axis(columns.name), canvas.labels.parameter_axis(rows.name))


def _colour_limits(values: Floats) -> tuple[float, float]:
    """The least and the greatest finite value. If their signs differ, the limits lie evenly about 0."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return 0, 0
    low, high = float(finite.min()), float(finite.max())
    if low < 0 < high:
        return -max(-low, high), max(-low, high)
    return low, high


def _table(panel: Panel, variable: str, rows: _Side, columns: _Side) -> Floats:
    """The panel's values, of shape (rows, columns)."""
    values = panel.data[variable].transpose(*panel.data[rows.name].dims, *panel.data[columns.name].dims, ...)
    table = values.to_numpy().astype(float).reshape(len(rows.order), len(columns.order))
    return table[np.ix_(rows.order, columns.order)]


def _written(table: Floats, largest: float) -> np.ndarray:
    """Each value as a short text with at least two digits. One that differs from 0 only by rounding is 0."""
    values = np.where(abs(table) < 1e-9 * largest, 0, table)
    texts = [format(value, ".0f" if abs(value) >= 10 else "z.2g") for value in values.ravel()]
    return np.reshape([text.replace("-", "−") for text in texts], table.shape)


def _mark_cells_without_colour(ax: Axes, table: Floats) -> None:
    """Let hatching show through a cell that has no finite value, and write in those that are infinite."""
    if not np.isfinite(table).all():
        ax.patch.set(hatch="////", edgecolor="0.7")
    for row, column in np.argwhere(np.isinf(table)):
        text = "∞" if table[row, column] > 0 else "−∞"
        ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", backgroundcolor="white", in_layout=False)


def _set_ticks(ax: Axes, rows: _Side, columns: _Side, inches: float) -> None:
    em = em_inches("xtick.labelsize")
    positions, ticks = columns.named(most=inches / (_EMS_FOR_A_TICK * em) + 2)
    ax.set_xticks(positions, ticks)
    if len(ticks) * (max(width_inches(tick, "xtick.labelsize") for tick in ticks) + 0.5 * em) > inches:
        ax.tick_params("x", labelrotation=90)
    ax.set_yticks(*rows.named(most=_MOST_ROWS_NAMED))
    # seaborn puts the first row at the top, as in a matrix, but the values of an axis rise upwards.
    ax.set_ylim(0, len(rows.ticks))
    ax.grid(visible=False)


def _add_colour_bar(canvas: Canvas, panels: Panels, label: AxisLabel, multiple: Multiple) -> None:
    from d2dpipe.figures.ticks import InMultiples

    first = panels.axes[0]
    bar = first.figure.colorbar(first.collections[-1], ax=panels.axes, pad=0.03)
    if multiple.factor != 1:
        bar.formatter = InMultiples(multiple.factor)
    (variable,) = canvas.spec.variables
    text = label.text(multiple.symbol)
    if given := canvas.labels.given(variable):
        # The numbers mean nothing without the prefix that was chosen for them.
        text = given if multiple.factor == 1 else f"{given} ({multiple.symbol})"
    bar.set_label(wrapped(text, bar.ax.bbox.height / canvas.figure.dpi, "axes.labelsize"))
    # matplotlib would put a bar of many colours into a PDF as an image.
    assert bar.solids
    bar.solids.set(rasterized=False, edgecolor="face")


KIND = FigureKind(
    semantics=("x", "y", "col", "row"),
    draw=draw,
    caption="The {variables} over {x} and {y}{baseline}.",
    x_axis=Shows.LEVELS,
    y_axis=Shows.LEVELS,
    required=("x", "y"),
    variable_key="value",
    takes_baseline=True,
)
