"""Demand and positions from a user's data are values of parameters.

This module finds their files, reads their options and labels them. `inputs/` reads the data itself.
"""

import hashlib
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from d2dpipe.cell.values.kinds import Kind, Text, Value, existing_file
from d2dpipe.cell.values.units import tidy
from d2dpipe.inputs.demand.counts import Demand, from_counts
from d2dpipe.inputs.keys import DEMAND_SCHEMA, POSITIONS_SCHEMA, DemandKeys, Digits, PositionKeys
from d2dpipe.inputs.positions.points import Points
from d2dpipe.support.messages import unknown

_NAME_OR_POSITION = ("count", "item", "sheet")
_COLUMNS = ("x", "y", "longitude", "latitude", "frame")
_KEYS_OF_A_FILE = ("skip", "header", "separator", "sheet")
_LABEL_OF_AN_ARRAY = "points"
FORMS_OF_POSITIONS = "a table's path, or {file: PATH, x: COLUMN, y: COLUMN, frame: COLUMN, …}"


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
    """The value of `demand` is the Zipf law, a file, or counts in an array."""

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
        return schema_of_a_file(DEMAND_SCHEMA)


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
    return _column_or_sheet(raw) if key in _NAME_OR_POSITION else raw


@dataclass(frozen=True)
class MeasuredPositions:
    """The value holds the points themselves, so a cell keeps those that its run began with."""

    origin: str
    """The origin is the absolute path of the table, or the digest of an array's points."""
    keys: tuple[tuple[str, object], ...]
    """These keys were given beside `file`."""
    path: str | None = field(compare=False)
    """A table has its path as the user wrote it, and an array or a DataFrame has None."""
    label: str = field(compare=False)
    """A dataset shows the positions under this label."""
    points: Points = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.label

    @property
    def key(self) -> str:
        """Give its key in a dataset's `input_digests`."""
        return digest_key(self.label)


def digest_key(label: str) -> str:
    return f"points of {label}"


def read_positions(given: Mapping[str, object]) -> MeasuredPositions:
    """Read the positions that a mapping describes. In Python its `file` may be the data itself."""
    if unknown_keys := given.keys() - {"file", *POSITIONS_SCHEMA}:
        raise ValueError(unknown("key", unknown_keys.pop(), ["file", *POSITIONS_SCHEMA]))
    spelled = {key: _column_or_sheet(raw) if key in (*_COLUMNS, "sheet") else raw for key, raw in given.items()}
    source = spelled.pop("file", None)
    keys = PositionKeys.read(spelled)
    written = tuple(keys.given().items())
    if is_table(source):
        points = _points_in_memory(source, keys)
        return MeasuredPositions(points.digest, (), None, _LABEL_OF_AN_ARRAY, points)
    if not isinstance(source, str | os.PathLike):
        problem = "its file is missing" if source is None else f"its file must be text, not {source!r}"
        raise ValueError(f"{problem}. Allowed: {FORMS_OF_POSITIONS}")
    file, path = existing_file(os.fspath(source).strip(), beside=source)
    return MeasuredPositions(str(file), written, path, path, _points_in_file(file, keys, _content_digest(file)))


def is_table(raw: object) -> bool:
    """An array of names or paths is no table, but an axis."""
    if hasattr(raw, "columns"):
        return True
    if not hasattr(raw, "__array__"):
        return False
    array = np.asarray(raw)
    return array.ndim > 1 or (array.ndim == 1 and array.dtype.kind not in "OSUT")


def _points_in_memory(data: object, keys: PositionKeys) -> Points:
    from d2dpipe.inputs.positions.reader import points_in_memory  # most runs need no reader

    if misplaced := keys.given().keys() & set(_KEYS_OF_A_FILE):
        raise ValueError(f"`{misplaced.pop()}` is for a file, not for an array or a DataFrame")
    return points_in_memory(data, keys)


@lru_cache(maxsize=8)
def _points_in_file(file: Path, keys: PositionKeys, content: str) -> Points:
    """A table is parsed once, however many sweeps and selections name it."""
    from d2dpipe.inputs.positions.reader import points_in_file  # most runs need no reader

    points = points_in_file(file, keys)
    if _content_digest(file) != content:
        raise ValueError(f"{file} changed while it was being read; run again")
    return points


def _content_digest(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise ValueError(f"{file} cannot be read ({error.strerror})") from None


def told_apart(axis: tuple[Value, ...]) -> tuple[Value, ...]:
    """Give each value of an axis a label that no other has, since a dataset knows it by its label."""
    files = Counter(map(_file_of, axis))
    labels = Counter(map(str, axis))
    values: list[Value] = []
    for position, value in enumerate(axis, 1):
        if isinstance(value, DemandFile | MeasuredPositions) and value.keys and files[_file_of(value)] > 1:
            options = ", ".join(f"{key}: {option}" for key, option in value.keys)
            value = replace(value, label=f"{value.path} ({options})")
        elif isinstance(value, DemandArray | MeasuredPositions) and not _file_of(value) and labels[value.label] > 1:
            value = replace(value, label=f"{value.label} {position}")
        values.append(value)
    for label, count in Counter(map(str, values)).items():
        if count > 1:
            advice = 'a dataset knows a function by its name, so give each its own, as in f.__name__ = "steep"'
            raise ValueError(f"{count} values have the same name, {label}; {advice}")
    return tuple(values)


def _file_of(value: Value) -> str | None:
    if isinstance(value, MeasuredPositions) and value.path:
        return value.origin
    return str(value.file) if isinstance(value, DemandFile) else None


def schema_of_a_file(options: Mapping[str, Any]) -> dict[str, Any]:
    """Describe a value that is either a text, or a mapping of a `file` and these options."""
    keys = {"file": {"type": "string"}, **options}
    with_options = {"type": "object", "properties": keys, "required": ["file"], "additionalProperties": False}
    return {"anyOf": [{"type": "string"}, with_options]}


def _column_or_sheet(raw: object) -> object:
    """In a config, bare digits are a position, and any other text is a name."""
    if not isinstance(raw, str) or isinstance(raw, Digits):
        return raw
    bare_number = isinstance(raw, Text) and not raw.quoted and raw.isascii() and raw.isdigit() and raw == str(int(raw))
    return int(raw) if bare_number else raw.strip() or None
