"""A variable, or its gain over a baseline, over two parameters."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from d2dpipe.figures.kinds import FigureKind, OwnParts
from d2dpipe.figures.labels import axis_label, tick_labels
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh
    from matplotlib.figure import Figure

_MOST_TICKS = 10
_INCHES_FOR_A_NUMBER = 0.27
_LUMINANCE = (0.299, 0.587, 0.114, 0)


def draw(data: xr.Dataset, spec: FigureSpec, own: OwnParts) -> Figure:
    x, y, (variable,) = str(spec.x), str(spec.y), spec.variables
    data = data[[variable]].expand_dims([name for name in (x, y) if name not in data.dims])
    data = data.sortby([name for name in (x, y) if data[name].dtype.kind in "if"])
    values = data[variable].to_numpy()
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = known.min(), known.max()
    if diverging := low < 0 < high:
        low, high = -np.abs(known).max(), np.abs(known).max()
    panels = Panels(data, spec, side_by_side=1)
    fits = data.sizes[x] * _INCHES_FOR_A_NUMBER <= panels.inches - 0.6 and data.sizes[y] <= _MOST_TICKS
    for ax, panel, _ in panels:
        table = panel[variable].squeeze([name for name in panel.dims if name not in (x, y)]).transpose(y, x).to_numpy()
        mesh = ax.pcolormesh(table, vmin=low, vmax=high, cmap="RdBu_r" if diverging else "viridis")
        if fits:
            _write_numbers(ax, mesh, table, "z.0f" if max(-low, high) >= 20 else "z.2g")
        for axis, name, room in ((ax.xaxis, x, _MOST_TICKS * panels.inches / 3), (ax.yaxis, y, _MOST_TICKS)):
            labels = tick_labels(data[name])
            step = int(np.ceil(len(labels) / room))
            axis.set_ticks(np.arange(0, len(labels), step) + 0.5, labels[::step])
        if sum(len(label.get_text()) + 2 for label in ax.get_xticklabels()) > 14 * (panels.inches - 0.6):
            ax.tick_params("x", labelrotation=90)
        ax.grid(visible=False)
        ax.spines[:].set_visible(False)
        if np.isnan(table).any():  # the hatching shows through a cell without a value
            ax.patch.set(hatch="////", edgecolor="0.7")
    bar = panels.figure.colorbar(panels.axes[0].collections[0], ax=panels.axes, pad=0.03)
    lines = axis_label(data[variable]).splitlines()
    bar.set_label("\n".join(line if "$" in line else textwrap.fill(line, 36) for line in lines))
    assert bar.solids
    bar.solids.set(rasterized=False, edgecolor="face")
    return panels.finish(axis_label(data[x]), axis_label(data[y]))


def _write_numbers(ax: Axes, mesh: QuadMesh, table: Floats, form: str) -> None:
    for (row, column), value in np.ndenumerate(table):
        if np.isfinite(value):
            ink = "0.1" if np.dot(mesh.to_rgba(np.array([value]))[0], _LUMINANCE) > 0.55 else "white"
            text = format(value, form).replace("-", "−")
            ax.text(column + 0.5, row + 0.5, text, color=ink, size=7, ha="center", va="center", in_layout=False)


KIND = FigureKind(
    channels=("x", "y", "col", "row"),
    draw=draw,
    caption="The {variables} over {x} and {y}{baseline}.",
    required=("x", "y"),
    variable_key="value",
    takes_baseline=True,
)
