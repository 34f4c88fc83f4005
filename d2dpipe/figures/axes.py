"""The x and y axes: their scales, limits, ticks and labels.

`XAxis` places a parameter's values on a linear or logarithmic scale, or one after another. `finish_axis` then applies
what the user asked of an axis, and gives its unit a readable prefix.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.dataset import is_left_out, levels, numbers
from d2dpipe.figures.fonts import em_inches, width_inches, wrapped
from d2dpipe.figures.series import Series
from d2dpipe.figures.spec import AxisKeys
from d2dpipe.figures.units import AxisLabel, multiple_for, takes_prefix
from d2dpipe.model.network import Floats
from d2dpipe.support.messages import PREFIXED_UNITS, value_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_INFINITY_GAP = 0.25
"""How far beyond the finite values an infinite one stands, as a share of their span."""
_MOST_RANKS = 2000
_SLANT_DEGREES = 35
_WIDEST_CATEGORY_EMS = 15
_EMS_PER_CHARACTER = 0.73

_TICKS_WITH_A_UNIT = 4


class XAxis:
    """The horizontal axis that all panels share."""

    def __init__(self, canvas: Canvas, name: str, usual_scale: str | None = None) -> None:
        """The scale is the user's, or else `usual_scale`, or else that of the range that gave the values."""
        self._canvas = canvas
        self._name = name
        self._values = canvas.data[name]
        self._finite = np.array([])
        if self._values.dtype.kind in "iuf":
            values = numbers(canvas.data, name)
            self._finite = np.unique(values[np.isfinite(values)])
        self.categorical = self._is_categorical()
        if self.categorical:
            self.scale = "linear"
        else:
            declared = usual_scale or self._values.attrs.get("scale")
            self.scale = canvas.spec.appearance.x_axis.scale or _fitting_scale(self._finite, declared)

    @property
    def along_numbers(self) -> str | None:
        """The coordinate's name, if its ticks are round numbers and not its own levels."""
        return None if self.categorical else self._name

    def positions(self, series: Series, aside: bool = False) -> Floats:
        """Where the cells of one series stand. Among categories, or with `aside`, each series is moved a little."""
        if self.categorical:
            # Where the coordinate is also the hue, a series is one category.
            is_whole = series.cells[self._name].size == self._values.size
            categories = np.arange(self._values.size) if is_whole else np.array([series.hue])
            return categories.astype(float) + 0.4 * series.place
        positions = self._finite_positions(numbers(series.cells, self._name))
        return self._moved(positions, 0.03 * series.place) if aside else positions

    def set_scale_and_ticks(self, axes: Sequence[Axes], inches: float) -> None:
        """Set the scale, and as many ticks as there is room for in panels that are so many inches wide."""
        if self.categorical:
            self._set_category_ticks(axes, inches)
        else:
            self._set_number_ticks(axes, inches)

    def _is_categorical(self) -> bool:
        if self._name not in self._canvas.data.coords:  # τ is a variable, and has no levels
            return False
        if any(is_left_out(level) for level in levels(self._canvas.data, self._name)):
            return True
        keys = self._canvas.spec.appearance.x_axis
        asks_for_numbers = keys.scale is not None or keys.limits != (None, None)
        return len(self._finite) < (1 if asks_for_numbers else 2)

    def _finite_positions(self, values: Floats) -> Floats:
        """The values themselves, but for an infinite one, which stands a little beyond the finite ones."""
        below = self._moved(self._finite[0], -_INFINITY_GAP)
        above = self._moved(self._finite[-1], _INFINITY_GAP)
        return np.nan_to_num(values, nan=np.nan, neginf=below, posinf=above)

    def _moved(self, positions: Any, share: float) -> Any:
        """The positions, moved by a share of the span of the finite values."""
        low, high = self._finite[0], self._finite[-1]
        if self.scale == "log" and low > 0:
            return positions * (high / low) ** share
        return positions + share * (high - low)

    def _set_category_ticks(self, axes: Sequence[Axes], inches: float) -> None:
        em = em_inches("xtick.labelsize")
        ticks = self._canvas.labels.ticks(self._name)
        ticks = [wrapped(tick, _WIDEST_CATEGORY_EMS * em, "xtick.labelsize") for tick in ticks]
        widest = max(width_inches(tick, "xtick.labelsize") for tick in ticks)
        slant: dict[str, Any] = {}
        if len(ticks) * (widest + em) > inches:
            slant = {"rotation": _SLANT_DEGREES, "ha": "right", "rotation_mode": "anchor"}
            self._canvas.make_taller(widest * np.sin(np.radians(_SLANT_DEGREES)))
        for ax in axes:
            ax.set_xticks(range(len(ticks)), ticks, **slant)
            ax.set_xlim(-0.5, len(ticks) - 0.5)

    def _set_number_ticks(self, axes: Sequence[Axes], inches: float) -> None:
        from d2dpipe.figures.ticks import RoundTicks, set_round_ticks

        unit = self._canvas.labels.unit(self._name)
        unit = unit if unit in PREFIXED_UNITS else ""
        ends = (float(self._finite[0]), float(self._finite[-1]))
        characters = 1.5 + max(len(value_text(end, unit, digits=1)) for end in ends)
        tick_inches = characters * _EMS_PER_CHARACTER * em_inches("xtick.labelsize")
        room = int(np.clip(inches / tick_inches, 2, 7))

        values = numbers(self._canvas.data, self._name)
        infinite = values[np.isinf(values)]
        infinite_at = dict(zip(self._finite_positions(infinite), infinite, strict=True))
        whole = self._values.dtype.kind in "iu"
        for ax in axes:
            ax.set_xscale(self.scale)
            set_round_ticks(ax.xaxis, RoundTicks(ax.xaxis, room, whole, infinite_at, ends), unit, as_parameter=True)


def finish_axis(canvas: Canvas, axes: Sequence[Axis], label: AxisLabel, keys: AxisKeys) -> str:
    """Finish the horizontal or the vertical axis of every panel, and return the text of its label."""
    for axis in axes:
        _set_scale_and_limits(canvas, axis, keys)
    unit = label.unit
    if takes_prefix(unit):
        unit = _prefix_ticks(axes, unit, in_label=keys.label is None)
    return label.text(unit) if keys.label is None else canvas.labels.typed(keys.label)


def ranks_to_draw(n_files: int) -> np.ndarray:
    """The files to draw, as indices from 0: all of them, or as many as a logarithmic axis can tell apart."""
    if n_files <= _MOST_RANKS:
        return np.arange(n_files)
    ranks = np.geomspace(1, n_files, _MOST_RANKS).round().astype(int)
    return np.unique(ranks) - 1


def _fitting_scale(values: Floats, declared: str | None) -> str:
    """The declared scale, or else the one on which these rising values lie more evenly."""
    if len(values) < 2 or values[0] <= 0:
        return "linear"
    if declared:
        return declared
    ratio = values[-1] / values[0]
    if ratio < 8 or len(values) == 2:
        return "log" if ratio >= 100 else "linear"
    return "log" if _largest_gap(np.log(values)) < _largest_gap(values) else "linear"


def _largest_gap(values: Floats) -> float:
    """The largest step between rising values, as a share of their span."""
    return float(np.diff(values).max() / np.ptp(values))


def _set_scale_and_limits(canvas: Canvas, axis: Axis, keys: AxisKeys) -> None:
    letter = "x" if axis is axis.axes.xaxis else "y"
    # Setting a scale again would discard the ticks that the kind has chosen.
    if keys.scale and keys.scale != axis.get_scale():
        axis.axes.set(**{f"{letter}scale": keys.scale})
    if keys.scale == "log" and axis.get_data_interval()[0] <= 0:
        canvas.warnings.add(f"{letter}scale: a logarithmic axis cannot show what is 0 or less; symlog can")
    if keys.limits != (None, None):
        axis.axes.set(**{f"{letter}lim": keys.limits})


def _prefix_ticks(axes: Sequence[Axis], unit: str, in_label: bool) -> str:
    """Write the ticks in a multiple of the unit, and return what the axis' label must then name as its unit.

    Each tick names its own multiple where the label is the user's, or where the ticks span several powers of ten.
    """
    from d2dpipe.figures.ticks import InMultiples, RoundTicks, set_round_ticks

    if in_label and axes[0].get_scale() == "linear":
        largest = max(abs(limit) for limit in axes[0].get_view_interval())
        multiple = multiple_for(largest, unit)
        for axis in axes:
            axis.set_major_formatter(InMultiples(multiple.factor))
        return multiple.symbol
    for axis in axes:
        set_round_ticks(axis, RoundTicks(axis, _TICKS_WITH_A_UNIT), unit, as_parameter=False)
    return ""
