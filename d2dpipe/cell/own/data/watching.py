"""Run a step, and find out which data files its own parts read."""

from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from d2dpipe.cell.own.data.data_file import DataFile
from d2dpipe.cell.own.data.ledger import Ledger
from d2dpipe.cell.own.data.part_watch import PartWatch
from d2dpipe.cell.own.own_part import OwnPart

Result = TypeVar("Result")


class _StepWatch:
    """It follows one run of a step, with a watch for each own part that the step loads."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.parts: dict[OwnPart, PartWatch] = {}

    def run(self, step: Callable[[], Result]) -> Result:
        token = _CURRENT.set(self)
        try:
            return step()
        finally:
            _CURRENT.reset(token)

    def maybe_written(self) -> set[tuple[OwnPart, Path]]:
        return {(part, path) for part, watch in self.parts.items() for path in watch.maybe_written()}


_CURRENT: ContextVar[_StepWatch | None] = ContextVar("step_watch", default=None)


def watch_for(part: OwnPart) -> PartWatch | None:
    """Give the watch of a part that is about to be loaded, or None outside `watched`."""
    step = _CURRENT.get()
    if step is None:
        return None
    if part not in step.parts:
        step.parts[part] = PartWatch(part, step.ledger)
    return step.parts[part]


def watched(step: Callable[[], Result], ledger: Ledger) -> tuple[Result, tuple[DataFile, ...]]:
    """Run a step, and give its result and the data files that it read.

    Raises ValueError if one changed during the run.
    """
    first = _StepWatch(ledger)
    result = first.run(step)
    _note_what_c_wrote(first, step)
    return result, tuple(file for watch in first.parts.values() for file in watch.data_files())


def _note_what_c_wrote(first: _StepWatch, step: Callable[[], object]) -> None:
    """Python does not see a library in C write a file, so that looks just like an edit by the user.

    A file that the step created is taken for the code's. For any other the step runs once more: the code would write
    the file again, and the user would not.
    """
    changed = first.maybe_written()
    written = {(part, path) for part, path in changed if first.parts[part].is_new(path)}
    if changed - written:
        second = _StepWatch(first.ledger)
        second.run(step)
        written |= changed & second.maybe_written()
    for part, path in written:
        first.parts[part].note_written(path)
