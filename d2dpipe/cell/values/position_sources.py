"""Read the values of `positions`: a part, as for any kind of part, or else a table, an array or a DataFrame."""

import hashlib
import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from d2dpipe.cell.values.measured_positions import MeasuredPositions
from d2dpipe.cell.values.part_kinds import PartChoice, PartKind
from d2dpipe.cell.values.paths import Text, column_or_sheet, existing_file
from d2dpipe.cell.values.quantities import tidy
from d2dpipe.inputs.positions.points import Points
from d2dpipe.inputs.positions.position_keys import SCHEMA, PositionKeys
from d2dpipe.support.messages import unknown

_COLUMNS = ("x", "y", "longitude", "latitude", "frame")
_KEYS_OF_A_FILE = ("header", "separator", "sheet")
_LABEL_OF_AN_ARRAY = "points"
_FORMS_OF_DATA = "a table's path, or {file: PATH, x: COLUMN, y: COLUMN, frame: COLUMN, …}"


class PositionsKind(PartKind):
    def read(self, raw: object) -> PartChoice:
        if isinstance(raw, Mapping):
            return read_positions(raw)
        if _is_table(raw) or isinstance(raw, os.PathLike) or self._is_path(raw):
            return read_positions({"file": raw})
        if isinstance(raw, list | tuple):
            raise ValueError("a list is an axis, so give the points as a NumPy array of the shape (users, 2)")
        return super().read(raw)

    def is_one_value(self, array: Any) -> bool:
        return _is_table(array)

    def module_name(self, choice: PartChoice) -> str:
        if isinstance(choice, MeasuredPositions):
            return "d2dpipe.simulation.positions._from_data"
        return super().module_name(choice)

    def allowed(self) -> str:
        return f"{', '.join(self.built_in)}, file.py:name, {_FORMS_OF_DATA}"

    def schema(self) -> dict[str, Any]:
        keys = {"file": {"type": "string"}, **SCHEMA}
        with_keys = {"type": "object", "properties": keys, "required": ["file"], "additionalProperties": False}
        return {"anyOf": [{"type": "string"}, with_keys]}

    def _is_path(self, raw: object) -> bool:
        """A bare word that names no file is likelier to be a slip for a built-in name."""
        if not isinstance(raw, str) or tidy(raw).lower() in self.built_in:
            return False
        text = raw.strip()
        if text.endswith(".py") or text.rpartition(":")[0].strip().endswith(".py"):
            return False
        folder = raw.folder if isinstance(raw, Text) else Path.cwd()
        return "." in text or "/" in text or os.path.isfile(folder / text)  # noqa: PTH113 (pathlib's may raise)


def read_positions(given: Mapping[str, object]) -> MeasuredPositions:
    """Read the positions that a mapping describes. In Python its `file` may be the data itself."""
    if unknown_keys := given.keys() - {"file", *SCHEMA}:
        raise ValueError(unknown("key", unknown_keys.pop(), ["file", *SCHEMA]))
    spelled = {key: column_or_sheet(raw) if key in (*_COLUMNS, "sheet") else raw for key, raw in given.items()}
    source = spelled.pop("file", None)
    keys = PositionKeys.read(spelled)
    written = tuple(keys.given().items())
    if _is_table(source):
        points = _points_in_memory(source, keys)
        return MeasuredPositions(points.digest, (), None, _LABEL_OF_AN_ARRAY, points)
    if not isinstance(source, str | os.PathLike):
        problem = "its file is missing" if source is None else f"its file must be text, not {source!r}"
        raise ValueError(f"{problem}. Allowed: {_FORMS_OF_DATA}")
    file, path = existing_file(os.fspath(source).strip(), beside=source)
    return MeasuredPositions(str(file), written, path, path, _points_in_file(file, keys, _content_digest(file)))


def _is_table(raw: object) -> bool:
    """An array of names or paths is no table, but an axis."""
    if hasattr(raw, "columns"):
        return True
    if not hasattr(raw, "__array__"):
        return False
    array = np.asarray(raw)
    return array.ndim > 1 or (array.ndim == 1 and array.dtype.kind not in "OSUT")


def _points_in_memory(data: object, keys: PositionKeys) -> Points:
    from d2dpipe.inputs.positions.read_points import points_in_memory  # most runs need no reader

    if misplaced := keys.given().keys() & set(_KEYS_OF_A_FILE):
        raise ValueError(f"`{misplaced.pop()}` is for a file, not for an array or a DataFrame")
    return points_in_memory(data, keys)


@lru_cache(maxsize=8)
def _points_in_file(file: Path, keys: PositionKeys, content: str) -> Points:
    """A table is parsed once, however many sweeps and selections name it."""
    from d2dpipe.inputs.positions.read_points import points_in_file  # most runs need no reader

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
