"""Apply what the user asked of an axis, which is its label, limits and scale, and give its unit a readable prefix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from d2dpipe.figures.spec import AxisKeys
from d2dpipe.figures.words.labels import AxisLabel
from d2dpipe.figures.words.units import multiple_for, takes_prefix

if TYPE_CHECKING:
    from matplotlib.axis import Axis

    from d2dpipe.figures.canvas import Canvas

_TICKS_WITH_A_UNIT = 4


def finish_axis(canvas: Canvas, axes: Sequence[Axis], label: AxisLabel, keys: AxisKeys) -> str:
    """Finish the horizontal or the vertical axis of every panel, and return the text of its label."""
    for axis in axes:
        _set_scale_and_limits(canvas, axis, keys)
    unit = label.unit
    if takes_prefix(unit):
        unit = _prefix_ticks(axes, unit, in_label=keys.label is None)
    return label.text(unit) if keys.label is None else canvas.labels.typed(keys.label)


def _set_scale_and_limits(canvas: Canvas, axis: Axis, keys: AxisKeys) -> None:
    letter = "x" if axis is axis.axes.xaxis else "y"
    # Setting a scale again would discard the ticks that the kind has chosen.
    if keys.scale and keys.scale != axis.get_scale():
        axis.axes.set(**{f"{letter}scale": keys.scale})
    if keys.scale == "log" and axis.get_data_interval()[0] <= 0:
        canvas.remarks.add(f"{letter}scale: a logarithmic axis cannot show what is 0 or less; symlog can")
    if keys.limits != (None, None):
        axis.axes.set(**{f"{letter}lim": keys.limits})


def _prefix_ticks(axes: Sequence[Axis], unit: str, in_label: bool) -> str:
    """Write the ticks in a multiple of the unit, and return what the axis' label must then name as its unit.

    Each tick names its own multiple where the label is the user's, or where the ticks span several powers of ten.
    """
    from d2dpipe.figures.elements.ticks import InMultiples, RoundTicks, set_round_ticks

    if in_label and axes[0].get_scale() == "linear":
        largest = max(abs(limit) for limit in axes[0].get_view_interval())
        multiple = multiple_for(largest, unit)
        for axis in axes:
            axis.set_major_formatter(InMultiples(multiple.factor))
        return multiple.symbol
    for axis in axes:
        set_round_ticks(axis, RoundTicks(axis, _TICKS_WITH_A_UNIT), unit, as_parameter=False)
    return ""
