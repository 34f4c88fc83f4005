"""The kinds of value that bring in something of the user's: a function, or measured demand."""

import hashlib
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from d2dpipe.cell.code_digest import defined_names
from d2dpipe.cell.own.own_code import OwnPart
from d2dpipe.cell.values.kinds_of_value import Kind, Value
from d2dpipe.cell.values.quantities import tidy
from d2dpipe.inputs.demand.options import SCHEMA, Options
from d2dpipe.inputs.demand.ranking import Demand, from_counts
from d2dpipe.study.config.yaml_tree import Text, existing_file
from d2dpipe.support.messages import unknown

_NAME_OR_POSITION = ("count", "item", "sheet")


@dataclass(frozen=True)
class Part(Kind):
    """A policy, positions or scheduler: a built-in one, a function in a file, or a function itself."""

    role: str
    built_in: tuple[str, ...]

    def read(self, raw: object) -> Value:
        if callable(raw):
            named = raw if hasattr(raw, "__name__") else getattr(raw, "func", type(raw))  # `func` is a partial's
            name = getattr(named, "__name__", type(raw).__name__)
            return OwnPart(name, name, function=raw)
        if not isinstance(raw, str):
            raise ValueError(f"{raw!r} is not the name of a {self.role}. Allowed: {self.allowed()}")
        if (name := tidy(raw).lower()) in self.built_in:
            return name
        written, _, function = (part.strip() for part in raw.rpartition(":"))
        if not written.endswith(".py"):
            raise ValueError(unknown(self.role, raw, self.built_in) + ", or your own as file.py:name")
        file, label = existing_file(written, beside=raw)
        names = defined_names(file)
        if function not in names and "*" not in names:
            raise ValueError(f"{label}: " + unknown("function", function, sorted(names)))
        return OwnPart(f"{label}:{function}", function, file)

    def allowed(self) -> str:
        return f"{', '.join(self.built_in)}, or file.py:name"


@dataclass(frozen=True)
class DemandFile:
    """Measured demand in a table or a trace."""

    file: Path
    keys: tuple[tuple[str, object], ...]
    """The options that were given, with the names of columns in lower case."""
    options: Options = field(compare=False)
    path: str = field(compare=False)
    """As the user wrote it."""
    label: str = field(compare=False)

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class DemandArray:
    """Measured demand that was handed to `d2dpipe.sweep` as an array or a pandas Series."""

    content: str
    name: str
    label: str = field(compare=False)
    demand: Demand = field(compare=False)

    def __str__(self) -> str:
        return self.label


Measured: TypeAlias = DemandFile | DemandArray


class DemandSource(Kind):
    def read(self, raw: object) -> Value:
        if isinstance(raw, str) and tidy(raw).lower() == "zipf":
            return "zipf"
        if hasattr(raw, "__array__") and np.ndim(raw):
            demand = from_counts(raw)
            content = hashlib.sha256(demand.counts.tobytes() + repr(tuple(demand.items)).encode()).hexdigest()
            name = getattr(raw, "name", None)
            name = name if isinstance(name, str) and name not in ("", "zipf") else "counts"
            return DemandArray(content, name, name, demand)
        given = dict(raw) if isinstance(raw, Mapping) else {"file": raw}
        if len(given) > 1 and not given.keys() & {"file", *SCHEMA} and all(map(_is_count, given.values())):
            raise ValueError("a mapping describes a file; in Python, give counts by item as pandas.Series(counts)")
        for key in given.keys() - {"file", *SCHEMA}:
            raise ValueError(unknown("key", key, ["file", *SCHEMA]))
        try:
            file, path = self._file(given.pop("file", None))
        except ValueError as error:
            raise ValueError(f"{error}. Allowed: {self.allowed()}") from None
        options = Options.read({key: _option(key, value) for key, value in given.items()})
        keys = options.given()
        columns = {key: v.lower() if isinstance(v := keys[key], str) else v for key in ("count", "item") if key in keys}
        return DemandFile(file, tuple((columns | keys | columns).items()), options, path, path)

    @staticmethod
    def _file(raw: object) -> tuple[Path, str]:
        if raw is None:
            raise ValueError("its file is missing")
        if not isinstance(raw, str | os.PathLike):
            counts = "; give counts as a NumPy array, since a list is an axis" if isinstance(raw, int | float) else ""
            raise ValueError(f"its file must be text, not {raw!r}{counts}")
        return existing_file(os.fspath(raw).strip(), beside=raw)

    def is_one_value(self, array: Any) -> bool:
        values = np.asarray(array)
        if values.dtype.kind != "O":
            return values.dtype.kind not in "SUT"
        return not any(isinstance(value, str | os.PathLike | Mapping) or np.ndim(value) for value in values.flat)

    def allowed(self) -> str:
        return "zipf, a file's path, or {file: PATH, count: COLUMN, item: COLUMN, …}"

    def schema(self) -> dict[str, Any]:
        keys = {"file": {"type": "string"}, **SCHEMA}
        with_options = {"type": "object", "properties": keys, "required": ["file"], "additionalProperties": False}
        return {"anyOf": [{"type": "string"}, with_options]}


def _is_count(value: object) -> bool:
    return isinstance(value, int | float | np.number)


def _option(key: str, raw: object) -> object:
    if key not in _NAME_OR_POSITION or not isinstance(raw, str):
        return raw
    bare_number = isinstance(raw, Text) and not raw.quoted and raw.isascii() and raw.isdigit() and raw == str(int(raw))
    return int(raw) if bare_number else raw.strip() or None


def told_apart(axis: tuple[Value, ...]) -> tuple[Value, ...]:
    """The values of an axis, each with a label that no other has."""
    files = Counter(value.file for value in axis if isinstance(value, DemandFile))
    arrays = Counter(value.label for value in axis if isinstance(value, DemandArray))
    values: list[Value] = []
    for position, value in enumerate(axis, 1):
        if isinstance(value, DemandFile) and files[value.file] > 1 and value.keys:
            value = replace(value, label=f"{value.path} ({', '.join(f'{key}: {v}' for key, v in value.keys)})")
        elif isinstance(value, DemandArray) and arrays[value.label] > 1:
            value = replace(value, label=f"{value.label} {position}")
        values.append(value)
    for label, count in Counter(map(str, values)).items():
        if count > 1:
            advice = 'a dataset knows a function by its name, so give each its own, as in f.__name__ = "steep"'
            raise ValueError(f"{count} values have the same name, {label}; {advice}")
    return tuple(values)
