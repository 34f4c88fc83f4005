"""What a parameter can be given as: one value, a list of values, or a range."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from d2dpipe.config.messages import unknown
from d2dpipe.config.values import Choice, Kind, Real, Table, Value, Whole

_RANGE_KEYS = ("from", "to", "points", "scale")
_POINTS = Whole(1, 10**18)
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

    kind: Real
    start: Decimal
    stop: Decimal
    size: int
    scale: str

    def values(self) -> tuple[Value, ...]:
        steps = max(self.size - 1, 1)
        if self.scale == "log":
            inner = np.geomspace(float(self.start), float(self.stop), self.size)[1:-1]
            exact = [self.start, *map(Decimal, inner), self.stop][: self.size]
        else:
            exact = [(self.start * (steps - i) + self.stop * i) / steps for i in range(self.size)]
        whole = isinstance(self.kind, Whole)
        points = tuple(self.kind.read(round(point) if whole else f"{point:.6g}") for point in exact)
        _refuse_repeats(points, " after rounding; use fewer points, or a list")
        return points


Axis = Listed | Range


def read_entry(kind: Kind, raw: Any) -> Value | Axis:
    """A parameter's entry in a grid."""
    if isinstance(raw, Mapping) and isinstance(kind, Real):
        return _read_range(kind, raw)
    raw = _from_array(raw)
    return Listed(_label_tables(read_values(kind, raw))) if _is_list(raw) else _read_one(kind, raw)


def read_values(kind: Kind, raw: Any) -> tuple[Value, ...]:
    """One value or a list of them."""
    raw = _from_array(raw)
    values = tuple(_read_one(kind, item) for item in (raw if _is_list(raw) else [raw]))
    if not values:
        raise ValueError(f"the list is empty; give at least one value. Allowed: {kind.allowed()}")
    _refuse_repeats(values)
    return values


def entry_schema(kind: Kind) -> dict[str, Any]:
    value = kind.schema()
    forms = [value, {"type": "array", "items": value, "minItems": 1, "uniqueItems": True}]
    if isinstance(kind, Real):
        parts = dict(zip(_RANGE_KEYS, (value, value, _POINTS.schema(), _SCALE.schema()), strict=True))
        forms.append(
            {"type": "object", "properties": parts, "required": _RANGE_KEYS[:3], "additionalProperties": False}
        )
    return {"anyOf": forms}


def _from_array(raw: Any) -> Any:
    """NumPy, pandas and xarray values as a scalar or a list."""
    if not hasattr(raw, "__array__"):
        return raw
    array = np.asarray(raw)
    return list(array) if array.ndim else array[()]


def _is_list(raw: object) -> bool:
    return isinstance(raw, Iterable) and not isinstance(raw, str | bytes | Mapping | Set)


def _read_one(kind: Kind, raw: object) -> Value:
    if raw is None:
        raise ValueError(f"a value is missing. Allowed: {kind.allowed()}")
    return kind.read(_from_array(raw))


def _read_range(kind: Real, raw: Mapping[str, object]) -> Range:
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


def _label_tables(values: tuple[Value, ...]) -> tuple[Value, ...]:
    """Tell apart tables that are read from one file by different columns."""
    files = [value.file for value in values if isinstance(value, Table)]
    return tuple(replace(v, shares_file=files.count(v.file) > 1) if isinstance(v, Table) else v for v in values)
