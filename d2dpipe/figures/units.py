"""Units: the label of an axis with its unit, and the prefix that makes the numbers readable, as in Mbit/s."""

import math
from dataclasses import dataclass

from d2dpipe.support.messages import value_text

_TAKE_A_PREFIX = ("bit", "bps", "Hz", "s", "J", "W")
_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T"}
"""The prefix for each power of 1000."""


@dataclass(frozen=True)
class AxisLabel:
    """The label of an axis. Its unit is kept apart, since the prefix that suits it depends on the axis' limits."""

    name: str
    unit: str = ""

    def text(self, unit: str | None = None) -> str:
        """The whole label, with its own unit or with a multiple of it."""
        unit = self.unit if unit is None else unit
        return self.name if unit in ("", "1") else f"{self.name} ({unit})"


@dataclass(frozen=True)
class Multiple:
    """A unit with a prefix, such as Mbit/s, which is 10⁶ times the unit without it."""

    symbol: str
    factor: float


def takes_prefix(unit: str) -> bool:
    numerator = unit.partition("/")[0]
    return numerator in _TAKE_A_PREFIX


def multiple_for(largest: float, unit: str) -> Multiple:
    """The multiple of the unit in which this number lies between 1 and 1000."""
    if not takes_prefix(unit) or largest == 0 or not math.isfinite(largest):
        return Multiple(unit, 1)
    power = math.floor(math.log10(abs(largest)) / 3 + 1e-9)
    # Nobody speaks of kiloseconds or of millibits.
    if unit.startswith("s"):
        power = min(power, 0)
    if unit.startswith("b"):
        power = max(power, 0)
    power = min(max(power, min(_PREFIXES)), max(_PREFIXES))
    return Multiple(_PREFIXES[power] + unit, 1000.0**power)


def prefixed_text(value: float, unit: str) -> str:
    """A number with its unit, such as "2.5 Mbit/s"."""
    if value == 0:
        return "0"
    multiple = multiple_for(value, unit)
    return f"{value_text(value / multiple.factor, '')} {multiple.symbol}"
