"""What a user may say about the layout of a table, whatever the table holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

NAME_OR_POSITION = {"anyOf": [{"type": "string", "minLength": 1}, {"type": "integer", "minimum": 0}]}
LAYOUT_SCHEMA: dict[str, dict[str, Any]] = {
    "header": {"description": "Whether the table begins with a row of column names.", "type": "boolean"},
    "separator": {
        "description": "The text between columns. `space` is any run of blanks, and `tab` is a tab.",
        "type": "string",
        "minLength": 1,
    },
    "sheet": {"description": "The workbook's sheet: its name, or its position from 1.", **NAME_OR_POSITION},
    "decimal": {"description": "The decimal mark of the numbers.", "enum": [".", ","]},
}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Digits(str):
    """Digits from the command line, which are a name if the file has that name, and otherwise a position."""

    __slots__ = ()


@dataclass(frozen=True)
class Hints:
    """What is known of a table before it is opened. None leaves a matter to be told from the file.

    `columns` are those that will be read. The rows of a trace need not hold any number. `LAYOUT_SCHEMA` describes the
    other fields.
    """

    columns: tuple[str | int, ...] = ()
    is_trace: bool = False
    header: bool | None = None
    separator: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None

    def names(self) -> list[str]:
        """The columns that are given by name."""
        return [str(column) for column in self.columns if position(column) is None]

    def positions(self) -> set[int]:
        """The columns that are given by number."""
        return {at for at in map(position, self.columns) if at is not None}


def position(key: str | int | None) -> int | None:
    """The position, from 1, that a column's or a sheet's key may stand for."""
    return int(key) if isinstance(key, int | Digits) else None


def read_key(key: str, value: object, schema: Mapping[str, Mapping[str, Any]]) -> Any:
    """The value of a key, as a config or a flag spells it. A key without choices names a column or a sheet."""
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
