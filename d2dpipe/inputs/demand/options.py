"""What a user may say about a file of demand: the keys of a config's `demand`, and the flags of `d2dpipe fit`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

_NAME_OR_POSITION = {"anyOf": [{"type": "string", "minLength": 1}, {"type": "integer", "minimum": 0}]}
SCHEMA: dict[str, dict[str, Any]] = {
    "item": {
        "description": "The column of items: its name, or its position from 1. Without count, each row is one request.",
        **_NAME_OR_POSITION,
    },
    "count": {"description": "The column of counts: its name, or its position from 1.", **_NAME_OR_POSITION},
    "header": {"description": "Whether the table begins with a row of column names.", "type": "boolean"},
    "separator": {
        "description": "The text between columns. `space` is any run of blanks, and `tab` is a tab.",
        "type": "string",
        "minLength": 1,
    },
    "sheet": {"description": "The workbook's sheet: its name, or its position from 1.", **_NAME_OR_POSITION},
    "decimal": {"description": "The decimal mark of the counts.", "enum": [".", ","]},
    "repeats": {
        "description": "What counts for an item that a table lists twice: the sum of its rows, or the first.",
        "enum": ["sum", "first"],
    },
}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Digits(str):
    """Digits from the command line, which are a name if the file has that name, and otherwise a position."""

    __slots__ = ()


@dataclass(frozen=True)
class Options:
    """`SCHEMA` describes each field. None leaves the matter to be told from the file."""

    item: str | int | None = None
    count: str | int | None = None
    header: bool | None = None
    separator: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    repeats: str | None = None

    @classmethod
    def read(cls, mapping: Mapping[str, object]) -> "Options":
        """The options among the keys of a config's `demand`, which must not include `file`."""
        for key in mapping:
            if key not in SCHEMA:
                raise ValueError(f"there is no key {key!r}; the keys are file, {', '.join(SCHEMA)}")
        options = cls(**{key: _value(key, value) for key, value in mapping.items() if value is not None})
        if options.repeats == "first" and options.is_trace:
            raise ValueError("`repeats: first` is for a table of counts, but `item` without `count` means a trace")
        return options

    @property
    def is_trace(self) -> bool:
        """Whether each row is one request."""
        return self.item is not None and self.count is None

    def given(self) -> dict[str, str | int | bool]:
        """The keys that are set."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {key: value for key, value in values.items() if value is not None}

    def names(self) -> list[str]:
        """The columns that are given by name."""
        return [str(key) for key in (self.item, self.count) if key is not None and position(key) is None]

    def positions(self) -> set[int]:
        """The columns that are given by number."""
        return {at for at in (position(self.item), position(self.count)) if at is not None}


def position(key: str | int | None) -> int | None:
    """The position, from 1, that a column's or a sheet's key may stand for."""
    return int(key) if isinstance(key, int | Digits) else None


def _value(key: str, value: object) -> Any:
    text = value if isinstance(value, str) else ""
    if key == "header":
        truth = _TRUTH.get(str(value).strip().lower())
        if truth is not None:
            return truth
        allowed = "true or false"
    elif key == "separator":
        if text and not set(text) & set('\r\n"'):
            return {"tab": "\t", "\\t": "\t"}.get(text, text)
        allowed = "`space`, `tab`, or any text without a line break or a double quote"
    elif choices := SCHEMA[key].get("enum"):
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
