"""What a user may say about a file of demand: the keys of a config's `demand`, and the flags of `d2dpipe fit`."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from d2dpipe.inputs.tables.hints import LAYOUT_SCHEMA, NAME_OR_POSITION, Hints, read_key

_NAME = {"type": ["string", "integer"]}
SCHEMA: dict[str, dict[str, Any]] = {
    "item": {
        "description": "The column of items: its name, or its position from 1. Without count, each row is one request.",
        **NAME_OR_POSITION,
    },
    "count": {"description": "The column of counts: its name, or its position from 1.", **NAME_OR_POSITION},
    **LAYOUT_SCHEMA,
    "repeats": {
        "description": "What counts for an item that a table lists twice: the sum of its rows, or one of them.",
        "enum": ["sum", "first", "last", "max"],
    },
    "blanks": {"description": "What becomes of a row whose item or count is missing.", "enum": ["refuse", "skip"]},
    "drop": {
        "description": "The items to leave out, such as Others: one name, or a list.",
        "anyOf": [_NAME, {"type": "array", "items": _NAME}],
    },
}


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
    blanks: str | None = None
    drop: tuple[str, ...] | None = None

    @classmethod
    def read(cls, mapping: Mapping[str, object]) -> "Options":
        """The options among the keys of a config's `demand`, which must not include `file`."""
        for key in mapping:
            if key not in SCHEMA:
                raise ValueError(f"there is no key {key!r}; the keys are file, {', '.join(SCHEMA)}")
        options = cls(**{key: _read(key, value) for key, value in mapping.items() if value is not None})
        if options.repeats not in (None, "sum") and options.is_trace:
            raise ValueError(
                f"`repeats: {options.repeats}` is for a table of counts, but `item` without `count` means a trace"
            )
        return options

    @property
    def is_trace(self) -> bool:
        """Whether each row is one request."""
        return self.item is not None and self.count is None

    def given(self) -> dict[str, str | int | bool | tuple[str, ...]]:
        """The keys that are set."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {key: value for key, value in values.items() if value is not None}

    def hints(self) -> Hints:
        columns = tuple(column for column in (self.item, self.count) if column is not None)
        return Hints(columns, self.is_trace, self.header, self.separator, self.sheet, self.decimal)


def _read(key: str, value: object) -> Any:
    if key != "drop":
        return read_key(key, value, SCHEMA)
    names = value if isinstance(value, list | tuple | set | frozenset) else [value]
    for name in names:
        if isinstance(name, bool) or not isinstance(name, str | Integral) or not str(name).strip():
            raise ValueError(f"`drop` must be the name of an item, or a list of names, not {value!r}")
    return tuple(sorted({unicodedata.normalize("NFC", str(name).strip()) for name in names}))
