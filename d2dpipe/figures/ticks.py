"""Ticks that fit their panel and carry their unit. They are classes, so that a figure with them can be pickled."""

import math
from collections.abc import Mapping, Sequence

from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullFormatter

from d2dpipe.figures.units import prefixed_text
from d2dpipe.support.messages import value_text

_MOST_BINS = 10


class RoundTicks(Locator):
    """About `room` round numbers within the axis' limits, and a tick for each infinite value.

    An infinite value stands a little beyond the finite ones, and `infinite_at` gives the value at each such position.
    No other tick may then lie beyond `finite`, which holds the least and the greatest finite value.
    """

    def __init__(
        self,
        axis: Axis,
        room: int,
        whole: bool = False,
        infinite_at: Mapping[float, float] | None = None,
        finite: tuple[float, float] = (-math.inf, math.inf),
    ) -> None:
        self._of_scale = axis.get_major_locator()
        self._scale = axis.get_scale()
        self._whole = whole
        self._finite = finite
        self._room = room
        # The first and the last tick of a linear axis may lie at its very ends.
        self.most_labels = room + 1 if self._scale == "linear" else room
        self.infinite_at = dict(infinite_at or {})

    def __call__(self) -> Sequence[float]:
        assert self.axis
        low, high = sorted(self.axis.get_view_interval())
        return self.tick_values(low, high)

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low = max(vmin, self._finite[0]) if -math.inf in self.infinite_at.values() else vmin
        high = min(vmax, self._finite[1]) if math.inf in self.infinite_at.values() else vmax
        return [*self._round_numbers(low, high), *self.infinite_at]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._of_scale.nonsingular(v0, v1)

    def _round_numbers(self, low: float, high: float) -> list[float]:
        def within_limits(locator: Locator) -> list[float]:
            slack = 1e-9
            ticks = locator.tick_values(low, high)
            return [tick for tick in ticks if low - slack * abs(low) <= tick <= high + slack * abs(high)]

        if self._scale == "log":
            decades = within_limits(LogLocator(numticks=99))
            finer = within_limits(LogLocator(subs=(1, 2, 5), numticks=99))
            ticks = decades if len(finer) > self._room and len(decades) > 1 else finer
        elif self._scale == "linear":
            ticks = []
        else:
            ticks = within_limits(self._of_scale)
        n_bins = self._room
        while len(ticks) < 2 and n_bins <= _MOST_BINS:
            ticks = within_limits(MaxNLocator(n_bins, steps=[1, 2, 5, 10], integer=self._whole))
            n_bins += 1
        return ticks


class TickLabels(Formatter):
    """Labels for as many of the round ticks as there is room for, and for each infinite value."""

    def __init__(self, ticks: RoundTicks, unit: str, as_parameter: bool) -> None:
        """A parameter is written as in a config, such as "1 Mbps", and a variable with its unit, as in "1 Mbit/s"."""
        self._ticks = ticks
        self._unit = unit
        self._as_parameter = as_parameter

    def __call__(self, x: float, pos: int | None = None) -> str:
        value = float(self._ticks.infinite_at.get(x, x))
        if self._as_parameter:
            return value_text(value, self._unit)
        return prefixed_text(value, self._unit)

    def format_ticks(self, values: list[float]) -> list[str]:
        finite = [value for value in values if value not in self._ticks.infinite_at]
        step = max(math.ceil(len(finite) / self._ticks.most_labels), 1)
        labelled = {*finite[::step], *self._ticks.infinite_at}
        return [self(value) if value in labelled else "" for value in values]


class InMultiples(Formatter):
    """Plain numbers, in multiples of the unit with a prefix that the axis' label names."""

    def __init__(self, factor: float) -> None:
        self._factor = factor

    def __call__(self, x: float, pos: int | None = None) -> str:
        # Rounding turns a tick at 1e-17, which was meant to be 0, into 0.
        return value_text(round(float(x) / self._factor, 9) + 0.0, "")


def set_round_ticks(axis: Axis, ticks: RoundTicks, unit: str, as_parameter: bool) -> None:
    axis.set_major_locator(ticks)
    axis.set_major_formatter(TickLabels(ticks, unit, as_parameter))
    axis.set_minor_formatter(NullFormatter())
