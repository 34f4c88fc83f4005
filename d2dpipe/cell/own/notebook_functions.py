"""Keep a copy of a function that was handed to `d2dpipe.sweep`, since a later figure may need it to simulate a drop."""

import pickle
from dataclasses import replace
from typing import NamedTuple

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.own.part import OwnPart


class _Memory(NamedTuple):
    part: OwnPart
    copy: bytes | None
    """A function is kept as a copy, since a notebook's variables change."""
    modules_digest: str
    """The copy holds only the names of the user's modules that the function uses."""


_REMEMBERED: dict[str, _Memory] = {}


def remember(part: OwnPart) -> None:
    copy = part.pickled() if part.function else None
    _REMEMBERED[part.digest] = _Memory(part, copy, _modules_digest(part))


def remembered(digest: str) -> OwnPart | None:
    """Give the part with this digest, as it was when this process computed with it."""
    memory = _REMEMBERED.get(digest)
    if memory is None:
        return None
    if memory.copy is None:
        return memory.part
    part = replace(memory.part, function=pickle.loads(memory.copy))
    if _modules_digest(part) != memory.modules_digest:
        raise ValueError(
            f"{part.label}: a file that this function comes from or uses has changed since the dataset was made, so "
            "the figure would show another model. Run the sweep again"
        )
    return part


def _modules_digest(part: OwnPart) -> str:
    return code_of((), part.modules()).digest
