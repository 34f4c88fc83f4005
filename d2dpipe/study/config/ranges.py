"""A parameter can be given one value, a list of values, or a range."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from d2dpipe.cell.values.data import told_apart
from d2dpipe.cell.values.kinds import Choice, Counting, Kind, Number, Value, Whole, WithUnit
from d2dpipe.study.config.own_values import ANY_NUMBER, OwnArgument
from d2dpipe.support.messages import unknown

_RANGE_KEYS = ("from", "to", "points", "scale", "whole")
_POINTS = Whole(1, 10**18)
_MOST_POINTS_TO_COUNT = 100_000
_SCALE = Choice(("linear", "log"))
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Listed:
    """This axis was written as a list."""

    items: tuple[Value, ...]
    scale = None

    @property
    def size(self) -> int:
        return len(self.items)

    def values(self) -> tuple[Value, ...]:
        return self.items


@dataclass(frozen=True)
class Range:
    """It knows its size before it makes its points, so that a huge grid is refused at no cost."""

    kind: Number[Value]
    start: Decimal
    stop: Decimal
    points: int
    scale: str
    unit: str
    """The unit is empty where both ends were bare numbers."""
    whole: bool
    """Its points are rounded to whole numbers, and repeats are dropped."""

    @property
    def size(self) -> int:
        may_shrink = self.whole and self.points <= _MOST_POINTS_TO_COUNT
        return len(self.values()) if may_shrink else self.points

    def values(self) -> tuple[Value, ...]:
        exact = self._logarithmic() if self.scale == "log" else self._linear()
        if self.whole:
            distinct = dict.fromkeys(round(point) for point in exact)
            return tuple(self.kind.read(f"{point} {self.unit}" if self.unit else point) for point in distinct)
        points = tuple(self.kind.read(f"{point:.6g} {self.unit}") for point in exact)
        _refuse_repeats(points, " after rounding; use fewer points, or a list")
        return points

    def _linear(self) -> list[Decimal]:
        steps = max(self.points - 1, 1)
        return [(self.start * (steps - i) + self.stop * i) / steps for i in range(self.points)]

    def _logarithmic(self) -> list[Decimal]:
        if self.points == 1:
            return [self.start]
        inner = np.geomspace(float(self.start), float(self.stop), self.points)[1:-1]
        return [self.start, *map(Decimal, inner), self.stop]


Axis = Listed | Range


def read_entry(kind: Kind[Value], raw: Any) -> Value | Axis:
    """Read a parameter's entry in a grid."""
    if is_range(kind, raw):
        return _read_range(kind if isinstance(kind, Number) else ANY_NUMBER, raw)
    if as_list(kind, raw) is None:
        return read_one(kind, raw)
    return Listed(told_apart(read_values(kind, raw)))


def read_values(kind: Kind[Value], raw: Any) -> tuple[Value, ...]:
    """Read one value or a list of them."""
    items = as_list(kind, raw)
    if items is None:
        items = [raw]
    values = tuple(read_one(kind, item) for item in items)
    if not values:
        raise ValueError(f"the list is empty; give at least one value. Allowed: {kind.allowed()}")
    _refuse_repeats(values)
    return values


def read_one(kind: Kind[Value], raw: Any) -> Value:
    if raw is None:
        raise ValueError(f"a value is missing. Allowed: {kind.allowed()}")
    if hasattr(raw, "__array__") and not np.ndim(raw):
        return kind.read(np.asarray(raw)[()])
    return kind.read(raw)


def is_range(kind: Kind[Value], raw: object) -> bool:
    return isinstance(raw, Mapping) and isinstance(kind, Number | OwnArgument)


def as_list(kind: Kind[Value], raw: Any) -> Iterable[Any] | None:
    """Give the items of a list or an array, or None for a single value."""
    if hasattr(raw, "__array__"):  # from NumPy, pandas or xarray
        is_single = not np.ndim(raw) or kind.is_one_value(raw)
        return None if is_single else np.asarray(raw)
    if isinstance(raw, str | bytes | Mapping | Set) or not isinstance(raw, Iterable):
        return None
    return raw


def entry_schema(kind: Kind[Value]) -> dict[str, Any]:
    value = kind.schema()
    forms = [value, {"type": "array", "items": value, "minItems": 1, "uniqueItems": True}]
    if isinstance(kind, Number | OwnArgument):
        keys = {"from": value, "to": value, "points": _POINTS.schema(), "scale": _SCALE.schema()}
        keys["whole"] = {"type": "boolean"}
        required = ["from", "to", "points"]
        forms.append({"type": "object", "properties": keys, "required": required, "additionalProperties": False})
    return {"anyOf": forms}


def _read_range(kind: Number[Value], raw: Mapping[str, object]) -> Range:
    for key in raw:
        if key not in _RANGE_KEYS:
            raise ValueError(unknown("key of a range", key, _RANGE_KEYS))

    def read_key(key: str, its_kind: Kind[Value], default: str | None = None) -> Any:
        try:
            return read_one(its_kind, raw.get(key, default))
        except ValueError as error:
            raise ValueError(f"the range's '{key}': {error}") from None

    start = read_key("from", kind)
    stop = read_key("to", kind)
    points = read_key("points", _POINTS)
    scale = read_key("scale", _SCALE, default="linear")
    whole = _read_whole(raw.get("whole", False)) or isinstance(kind, Counting)
    if not all(isinstance(end, int | float) and math.isfinite(end) for end in (start, stop)):
        raise ValueError("a range needs finite numbers at both ends; write the values as a list")
    if scale == "log" and min(start, stop) <= 0:
        raise ValueError("a log range needs both ends above 0")
    if points == 1 and start != stop:
        raise ValueError("a range with two ends needs at least 2 points")
    unit = kind.unit.symbol if isinstance(start, WithUnit) or isinstance(stop, WithUnit) else ""
    return Range(kind, Decimal(str(start)), Decimal(str(stop)), points, scale, unit, whole)


def _read_whole(raw: object) -> bool:
    """A config gives its booleans as text."""
    written = str(raw).lower()
    if written not in _BOOLEANS:
        raise ValueError(f"the range's 'whole': {raw} is neither true nor false")
    return _BOOLEANS[written]


def _refuse_repeats(values: Sequence[Value], advice: str = "") -> None:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"the value {value} is repeated{advice}")
        seen.add(value)
