"""What a parameter can be given as: one value, a list of values, or a range."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from d2dpipe.cell.values.kinds_of_value import Choice, Counting, Kind, Number, Value, Whole
from d2dpipe.cell.values.labelling import told_apart
from d2dpipe.support.messages import unknown

_RANGE_KEYS = ("from", "to", "points", "scale")
_POINTS = Whole(1, 10**18)
_MOST_POINTS_TO_COUNT = 100_000
_SCALE = Choice(("linear", "log"))


@dataclass(frozen=True)
class Listed:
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

    @property
    def size(self) -> int:
        may_shrink = isinstance(self.kind, Counting) and self.points <= _MOST_POINTS_TO_COUNT
        return len(self.values()) if may_shrink else self.points

    def values(self) -> tuple[Value, ...]:
        steps = max(self.points - 1, 1)
        if self.scale == "log":
            inner = np.geomspace(float(self.start), float(self.stop), self.points)[1:-1]
            exact = [self.start, *map(Decimal, inner), self.stop][: self.points]
        else:
            exact = [(self.start * (steps - i) + self.stop * i) / steps for i in range(self.points)]
        if isinstance(self.kind, Counting):
            return tuple(map(self.kind.read, dict.fromkeys(map(round, exact))))
        points = tuple(self.kind.read(f"{point:.6g}") for point in exact)
        _refuse_repeats(points, " after rounding; use fewer points, or a list")
        return points


Axis = Listed | Range


def read_entry(kind: Kind[Value], raw: Any) -> Value | Axis:
    """A parameter's entry in a grid."""
    if isinstance(raw, Mapping) and isinstance(kind, Number):
        return _read_range(kind, raw)
    return _read_one(kind, raw) if _as_list(kind, raw) is None else Listed(told_apart(read_values(kind, raw)))


def read_values(kind: Kind[Value], raw: Any) -> tuple[Value, ...]:
    """One value or a list of them."""
    items = _as_list(kind, raw)
    values = tuple(_read_one(kind, item) for item in ([raw] if items is None else items))
    if not values:
        raise ValueError(f"the list is empty; give at least one value. Allowed: {kind.allowed()}")
    _refuse_repeats(values)
    return values


def entry_schema(kind: Kind[Value]) -> dict[str, Any]:
    value = kind.schema()
    forms = [value, {"type": "array", "items": value, "minItems": 1, "uniqueItems": True}]
    if isinstance(kind, Number):
        parts = dict(zip(_RANGE_KEYS, (value, value, _POINTS.schema(), _SCALE.schema()), strict=True))
        forms.append(
            {"type": "object", "properties": parts, "required": _RANGE_KEYS[:3], "additionalProperties": False}
        )
    return {"anyOf": forms}


def _as_list(kind: Kind[Value], raw: Any) -> Iterable[Any] | None:
    """None for a single value."""
    if hasattr(raw, "__array__"):  # from NumPy, pandas or xarray
        return np.asarray(raw) if np.ndim(raw) and not kind.is_one_value(raw) else None
    return raw if isinstance(raw, Iterable) and not isinstance(raw, str | bytes | Mapping | Set) else None


def _read_one(kind: Kind[Value], raw: Any) -> Value:
    if raw is None:
        raise ValueError(f"a value is missing. Allowed: {kind.allowed()}")
    return kind.read(np.asarray(raw)[()] if hasattr(raw, "__array__") and not np.ndim(raw) else raw)


def _read_range(kind: Number[Value], raw: Mapping[str, object]) -> Range:
    for key in raw:
        if key not in _RANGE_KEYS:
            raise ValueError(unknown("key of a range", key, _RANGE_KEYS))
    parts: dict[str, Any] = {"scale": "linear"}
    for key, reader in zip(_RANGE_KEYS, (kind, kind, _POINTS, _SCALE), strict=True):
        try:
            parts[key] = _read_one(reader, raw.get(key, parts.get(key)))
        except ValueError as error:
            raise ValueError(f"the range's '{key}': {error}") from None
    ends = parts["from"], parts["to"]
    if not all(isinstance(end, int | float) and math.isfinite(end) for end in ends):
        raise ValueError("a range needs finite numbers at both ends; write the values as a list")
    if parts["scale"] == "log" and min(ends) <= 0:
        raise ValueError("a log range needs both ends above 0")
    if parts["points"] == 1 and ends[0] != ends[1]:
        raise ValueError("a range with two ends needs at least 2 points")
    return Range(kind, Decimal(str(ends[0])), Decimal(str(ends[1])), parts["points"], parts["scale"])


def _refuse_repeats(values: Sequence[Value], advice: str = "") -> None:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"the value {value} is repeated{advice}")
        seen.add(value)
