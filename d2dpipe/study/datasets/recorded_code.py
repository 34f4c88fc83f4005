"""A dataset holds the source of a user's own functions in its attribute `own_code`. It is only ever text."""

import json
import keyword
import os
import re
from collections.abc import Iterable
from importlib.util import decode_source
from pathlib import Path

from pydantic import BaseModel, TypeAdapter

from d2dpipe.cell.code_digest import users_code_of
from d2dpipe.cell.own.notebook_functions import source_of
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.source_files import bytes_of


class RecordedFunction(BaseModel):
    label: str
    """The dataset shows the function under this label."""
    name: str
    file: str | None
    """Its file has this key in `sources`, which is None if its source could not be found."""
    sources: dict[str, str]
    """That file and the user's other files that it imports stand here, by their paths from its folder."""
    from_a_file: bool


_FUNCTIONS = TypeAdapter(list[RecordedFunction])


def code_attributes(parts: Iterable[OwnPart]) -> dict[str, str]:
    """Give the attribute that records these parts, if there are any."""
    functions = [_from_file(part, part.file) if part.file else _from_memory(part) for part in parts]
    if not functions:
        return {}
    return {"own_code": json.dumps([function.model_dump() for function in functions], ensure_ascii=False)}


def recorded_functions(attribute: str) -> list[RecordedFunction]:
    return _FUNCTIONS.validate_json(attribute)


def _from_file(part: OwnPart, file: Path) -> RecordedFunction:
    own_files = [Path(path) for path in users_code_of(file).files]
    sources = {os.path.relpath(path, file.parent): decode_source(bytes_of(path)) for path in sorted(own_files)}
    return RecordedFunction(label=part.label, name=part.name, file=file.name, sources=sources, from_a_file=True)


def _from_memory(part: OwnPart) -> RecordedFunction:
    name = re.sub(r"\W", "_", part.name).strip("_")
    if not name.isidentifier() or keyword.iskeyword(name):
        name = f"function_{name}"
    source = source_of(part.function, name) if part.function else None
    # The prefix keeps a function called `random` from hiding that module.
    file = f"own_{name}.py" if source else None
    sources = {file: source} if file and source else {}
    return RecordedFunction(label=part.label, name=name, file=file, sources=sources, from_a_file=False)
