"""Read the values of `demand`: the Zipf law, a file, or counts in an array."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from d2dpipe.cell.values.kinds_of_value import Kind
from d2dpipe.cell.values.paths import column_or_sheet, existing_file
from d2dpipe.cell.values.quantities import tidy
from d2dpipe.inputs.demand.counts import Demand, from_counts
from d2dpipe.inputs.keys import DEMAND_SCHEMA, DemandKeys
from d2dpipe.support.messages import unknown

_NAME_OR_POSITION = ("count", "item", "sheet")


@dataclass(frozen=True)
class DemandFile:
    """A table or a trace holds this measured demand."""

    file: Path
    keys: tuple[tuple[str, object], ...]
    """These options were given, and the names of columns are in lower case."""
    options: DemandKeys = field(compare=False)
    path: str = field(compare=False)
    """The path stands as the user wrote it."""
    label: str = field(compare=False)

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class DemandArray:
    """This measured demand was handed to `d2dpipe.sweep` as an array or a pandas Series."""

    content: str
    name: str
    label: str = field(compare=False)
    demand: Demand = field(compare=False)

    def __str__(self) -> str:
        return self.label


MeasuredDemand: TypeAlias = DemandFile | DemandArray


class DemandSource(Kind[str | MeasuredDemand]):
    def read(self, raw: object) -> str | MeasuredDemand:
        if isinstance(raw, str) and tidy(raw).lower() == "zipf":
            return "zipf"
        if hasattr(raw, "__array__") and np.ndim(raw):
            demand = from_counts(raw)
            content = hashlib.sha256(demand.counts.tobytes() + repr(tuple(demand.items)).encode()).hexdigest()
            name = getattr(raw, "name", None)
            name = name if isinstance(name, str) and name not in ("", "zipf") else "counts"
            return DemandArray(content, name, name, demand)
        given = dict(raw) if isinstance(raw, Mapping) else {"file": raw}
        if len(given) > 1 and not given.keys() & {"file", *DEMAND_SCHEMA} and all(map(_is_count, given.values())):
            raise ValueError("a mapping describes a file; in Python, give counts by item as pandas.Series(counts)")
        if unknown_keys := given.keys() - {"file", *DEMAND_SCHEMA}:
            raise ValueError(unknown("key", unknown_keys.pop(), ["file", *DEMAND_SCHEMA]))
        try:
            file, path = self._file(given.pop("file", None))
        except ValueError as error:
            raise ValueError(f"{error}. Allowed: {self.allowed()}") from None
        options = DemandKeys.read({key: _option(key, value) for key, value in given.items()})
        return DemandFile(file, _comparable_keys(options), options, path, path)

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
        keys = {"file": {"type": "string"}, **DEMAND_SCHEMA}
        with_options = {"type": "object", "properties": keys, "required": ["file"], "additionalProperties": False}
        return {"anyOf": [{"type": "string"}, with_options]}


def _comparable_keys(options: DemandKeys) -> tuple[tuple[str, object], ...]:
    """List the given options, with the columns first and their names in lower case."""
    others: dict[str, object] = dict(options.given())
    columns = {}
    for key in ("count", "item"):
        if key in others:
            column = others.pop(key)
            columns[key] = column.lower() if isinstance(column, str) else column
    return tuple((columns | others).items())


def _is_count(value: object) -> bool:
    return isinstance(value, int | float | np.number)


def _option(key: str, raw: object) -> object:
    return column_or_sheet(raw) if key in _NAME_OR_POSITION else raw
