"""What a user may say about a file: the keys of a config's `demand` and `positions`, and the flags of `d2dpipe fit`.

Reading a config imports this module, so it loads no reader.
"""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

IN_METRES = ("x", "y")
IN_DEGREES = ("longitude", "latitude")
METRES_IN_UNIT = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_ITEM_NAME = {"type": ["string", "integer"]}


def _name_or_position(subject: str, more: str = "") -> dict[str, Any]:
    """The schema of a key that picks a column or a sheet."""
    return {
        "description": f"{subject}: its name, or its position from 1.{more}",
        "anyOf": [{"type": "string", "minLength": 1}, {"type": "integer", "minimum": 0}],
    }


_LAYOUT_SCHEMA: dict[str, dict[str, Any]] = {
    "skip": {"description": "The lines to pass over at the top, blank ones included.", "type": "integer", "minimum": 0},
    "header": {"description": "Whether the table begins with a row of column names.", "type": "boolean"},
    "separator": {
        "description": "The text between columns. `space` is any run of blanks, and `tab` is a tab.",
        "type": "string",
        "minLength": 1,
    },
    "sheet": _name_or_position("The workbook's sheet"),
    "decimal": {"description": "The decimal mark of the numbers.", "enum": [".", ","]},
}
DEMAND_SCHEMA: dict[str, dict[str, Any]] = {
    "item": _name_or_position("The column of items", " Without count, each row is one request."),
    "count": _name_or_position("The column of counts"),
    **_LAYOUT_SCHEMA,
    "repeats": {
        "description": "What counts for an item that a table lists twice: the sum of its rows, or one of them.",
        "enum": ["sum", "first", "last", "max"],
    },
    "blanks": {"description": "What becomes of a row whose item or count is missing.", "enum": ["refuse", "skip"]},
    "drop": {
        "description": "The items to leave out, such as Others: one name, or a list.",
        "anyOf": [_ITEM_NAME, {"type": "array", "items": _ITEM_NAME}],
    },
}
POSITIONS_SCHEMA: dict[str, dict[str, Any]] = {
    "x": _name_or_position("The column of x, in metres or in `unit`"),
    "y": _name_or_position("The column of y, in metres or in `unit`"),
    "longitude": _name_or_position("The column of longitudes, in degrees east"),
    "latitude": _name_or_position("The column of latitudes, in degrees north"),
    "frame": _name_or_position("The column of frames, of which each drop takes one"),
    "unit": {"description": "The unit of x and y, which is m unless given.", "enum": list(METRES_IN_UNIT)},
    **_LAYOUT_SCHEMA,
    "blanks": {"description": "What becomes of a row with a missing coordinate or frame.", "enum": ["refuse", "skip"]},
}


class Digits(str):
    """Digits from the command line, which are a name if the file has that name, and otherwise a position."""

    __slots__ = ()


@dataclass(frozen=True)
class Hints:
    """What is known of a table before it is opened. None leaves a matter to be told from the file.

    `columns` are those that will be read. The rows of a trace need not hold any number. `_LAYOUT_SCHEMA` describes
    the other fields.
    """

    columns: tuple[str | int, ...] = ()
    is_trace: bool = False
    header: bool | None = None
    separator: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    skip: int = 0

    def names(self) -> list[str]:
        """The columns that are given by name."""
        return [str(column) for column in self.columns if position(column) is None]

    def positions(self) -> set[int]:
        """The columns that are given by number."""
        return {at for at in map(position, self.columns) if at is not None}


@dataclass(frozen=True)
class DemandKeys:
    """`DEMAND_SCHEMA` describes each field. None leaves the matter to be told from the file."""

    item: str | int | None = None
    count: str | int | None = None
    header: bool | None = None
    separator: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    repeats: str | None = None
    blanks: str | None = None
    drop: tuple[str, ...] | None = None
    skip: int | None = None

    @classmethod
    def read(cls, mapping: Mapping[str, object]) -> "DemandKeys":
        """The keys of a config's `demand`, which must not include `file`."""
        for key in mapping:
            if key not in DEMAND_SCHEMA:
                raise ValueError(f"there is no key {key!r}; the keys are file, {', '.join(DEMAND_SCHEMA)}")
        keys = cls(**{key: _read_key(key, value, DEMAND_SCHEMA) for key, value in mapping.items() if value is not None})
        if keys.repeats not in (None, "sum") and keys.is_trace:
            raise ValueError(
                f"`repeats: {keys.repeats}` is for a table of counts, but `item` without `count` means a trace"
            )
        return keys

    @property
    def is_trace(self) -> bool:
        """Whether each row is one request."""
        return self.item is not None and self.count is None

    def given(self) -> dict[str, str | int | bool | tuple[str, ...]]:
        """The keys that are set."""
        return _given(self)

    def hints(self) -> Hints:
        columns = tuple(column for column in (self.item, self.count) if column is not None)
        return Hints(columns, self.is_trace, self.header, self.separator, self.sheet, self.decimal, self.skip or 0)


@dataclass(frozen=True)
class PositionKeys:
    """`POSITIONS_SCHEMA` describes each field. None leaves the matter to be told from the table."""

    x: str | int | None = None
    y: str | int | None = None
    longitude: str | int | None = None
    latitude: str | int | None = None
    frame: str | int | None = None
    skip: int | None = None
    unit: str | None = None
    header: bool | None = None
    separator: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    blanks: str | None = None

    @classmethod
    def read(cls, mapping: Mapping[str, object]) -> "PositionKeys":
        """The keys of a config's `positions`, each of which must be in `POSITIONS_SCHEMA`."""
        keys = cls(
            **{key: _read_key(key, value, POSITIONS_SCHEMA) for key, value in mapping.items() if value is not None}
        )
        named = tuple(keys.coordinates())
        if named not in ((), IN_METRES, IN_DEGREES):
            raise ValueError(f"give both `x` and `y`, or both `latitude` and `longitude`, not {' and '.join(named)}")
        return keys

    def given(self) -> dict[str, str | int | bool]:
        """The keys that are set."""
        return _given(self)

    def coordinates(self) -> dict[str, str | int]:
        """The columns of the coordinates that are given, by key, with the eastward one first."""
        return {key: column for key, column in self.given().items() if key in (*IN_METRES, *IN_DEGREES)}

    def hints(self) -> Hints:
        # Whatever the coordinates are called, a table of positions has a first and a second column.
        columns = tuple(self.coordinates().values()) or (1, 2)
        if self.frame is not None:
            columns = (*columns, self.frame)
        return Hints(columns, False, self.header, self.separator, self.sheet, self.decimal, self.skip or 0)


def position(key: str | int | None) -> int | None:
    """The position, from 1, that a column's or a sheet's key may stand for."""
    return int(key) if isinstance(key, int | Digits) else None


def _given(keys: DemandKeys | PositionKeys) -> dict[str, Any]:
    values = {field.name: getattr(keys, field.name) for field in fields(keys)}
    return {key: value for key, value in values.items() if value is not None}


def _read_key(key: str, value: object, schema: Mapping[str, Mapping[str, Any]]) -> Any:
    """The value of a key, as a config or a flag spells it. A key without choices names a column or a sheet."""
    if key == "drop":
        return _read_item_names(value)
    text = value if isinstance(value, str) else ""
    if key == "header":
        truth = _TRUTH.get(str(value).strip().lower())
        if truth is not None:
            return truth
        allowed = "true or false"
    elif key == "skip":
        if str(value).strip().isdecimal():
            return int(str(value))
        allowed = "a whole number of lines, from 0"
    elif key == "separator":
        if text and not set(text) & set('\r\n"'):
            return {"tab": "\t", "\\t": "\t"}.get(text, text)
        allowed = "`space`, `tab`, or any text without a line break or a double quote"
    elif choices := schema[key].get("enum"):
        if text.strip().lower() in choices:
            return text.strip().lower()
        allowed = " or ".join(map(repr, choices))
    else:
        # 0 is no position, but pandas gives that name to a column.
        if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0:
            return int(value)
        if text.strip():
            return text
        allowed = "a name, or a position from 1"
    raise ValueError(f"`{key}` must be {allowed}, not {value!r}")


def _read_item_names(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple | set | frozenset) else [value]
    for name in names:
        if isinstance(name, bool) or not isinstance(name, str | Integral) or not str(name).strip():
            raise ValueError(f"`drop` must be the name of an item, or a list of names, not {value!r}")
    return tuple(sorted({unicodedata.normalize("NFC", str(name).strip()) for name in names}))
