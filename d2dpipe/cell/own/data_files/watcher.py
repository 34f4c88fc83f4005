"""Run a step, and find out which data files its own parts read.

Python's audit hook tells which files are opened while a user's code runs. Those that the code names are watched too.
"""

import hashlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from d2dpipe.cell.code_digest import code_of, users_code_of
from d2dpipe.cell.own import loading
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.data_files.named_files import is_data, named_files
from d2dpipe.cell.own.data_files.versions import (
    DataFile,
    Fingerprint,
    Version,
    changed_during_the_run,
    fingerprint_of,
    learn,
    version_of,
    version_of_listing,
)
from d2dpipe.cell.own.part import OwnPart

Result = TypeVar("Result")

_UNSTEADY = Version("two processes saw two versions")
_CURRENT: ContextVar["_StepWatch | None"] = ContextVar("step_watch", default=None)
_LISTENING: list["PartWatch"] = []
_THIS_THREAD = threading.local()


def watched(step: Callable[[], Result], ledger: Ledger) -> tuple[Result, tuple[DataFile, ...]]:
    """Run a step, and give its result and the data files that it read.

    Raises ValueError if one changed during the run.
    """
    first = _StepWatch(ledger)
    result = first.run(step)
    _note_what_c_wrote(first, step)
    return result, tuple(file for watch in first.parts.values() for file in watch.data_files())


def watch_for(part: OwnPart) -> "PartWatch | None":
    """Give the watch of a part that is about to be loaded, or None outside `watched`."""
    step = _CURRENT.get()
    if step is None:
        return None
    if part not in step.parts:
        step.parts[part] = PartWatch(part, step.ledger)
    return step.parts[part]


class _Access(Enum):
    READ = auto()
    UPDATE = auto()
    """The file is open for reading and writing, as a database or a memory map is even if it is only read."""
    WRITE = auto()
    SCRATCH = auto()
    """The file is made under a name that nobody else has, as a temporary one is."""
    LIST = auto()


@dataclass
class _Sighting:
    """A sighting records a file as it was when the step first met it."""

    version: Version
    fingerprint: Fingerprint
    by_relative_path: bool = False
    """It tells whether the code opened the file only by paths from the working directory."""
    only_read: bool = False
    """It tells whether Python opened the file just for reading. If not, code in C may have written it."""


@dataclass
class Sightings:
    """These are all the files and folders that one own part has met."""

    files: dict[Path, _Sighting] = field(default_factory=dict)
    listed_folders: set[Path] = field(default_factory=set)

    def add(self, other: "Sightings") -> None:
        """Take in what a worker process saw."""
        self.listed_folders |= other.listed_folders
        for path, theirs in other.files.items():
            ours = self.files.setdefault(path, theirs)
            ours.only_read |= theirs.only_read
            ours.by_relative_path &= theirs.by_relative_path
            if ours.version.digest != theirs.version.digest:
                ours.version = _UNSTEADY


class PartWatch:
    """It watches the data files of one own part during one step."""

    def __init__(self, part: OwnPart, ledger: Ledger) -> None:
        self.part = part
        self.ledger = ledger
        self.sightings = Sightings()
        learn(ledger.hashed)
        self._work_folder = Path.cwd()
        self._code_folder = part.folder
        code = users_code_of(part.file) if part.file else code_of(())
        self._code_digest = code.digest
        # The digest of code watches these, and does not mind a new comment.
        self._ignored = {Path(path) for path in code.files}
        for path in named_files(part):
            self._see(path)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Hear of the files that any thread opens, since the user's code may start its own."""
        _install_hook()
        _LISTENING.append(self)
        try:
            yield
        finally:
            _LISTENING.remove(self)

    def hear(self, access: _Access, path: Path) -> None:
        """It is called just before the access, with the path as the code gave it."""
        absolute = Path(os.path.abspath(path))  # noqa: PTH100 (this also removes each `..`)
        if absolute in self._ignored or not is_data(absolute):
            return
        if access == _Access.LIST:
            self.sightings.listed_folders.add(absolute)
        elif access == _Access.SCRATCH:
            self._ignored.add(absolute)
        elif access == _Access.WRITE:
            self.note_written(absolute)
        elif sighting := self._see(absolute):
            is_first_opening = not sighting.only_read
            relative = not path.is_absolute() and Path.cwd() == self._work_folder
            sighting.by_relative_path = relative and (is_first_opening or sighting.by_relative_path)
            sighting.only_read |= access == _Access.READ

    def note_written(self, path: Path) -> None:
        self._ignored.add(path)
        self.ledger.note_written(self._mark(path))

    def maybe_written(self) -> set[Path]:
        """List the files that have changed since, and that code in C may have written."""
        files = self._watched()
        return {path for path, seen in files.items() if not seen.only_read and fingerprint_of(path) != seen.fingerprint}

    def is_new(self, path: Path) -> bool:
        return not self.sightings.files[path].fingerprint

    def data_files(self) -> list[DataFile]:
        """List the files that the part has read.

        Raises ValueError for a file that changed during the step, or earlier in the run.
        """
        files = []
        watched = self._watched()
        for path, seen in sorted(watched.items()):
            version = version_of(path)
            file = self._data_file(path, version, seen.by_relative_path, is_listing=False)
            first_in_run = self.ledger.digests.setdefault(str(path), version.digest) if version.digest else None
            if version.digest != seen.version.digest or version.digest != first_in_run:
                raise changed_during_the_run(file.name)
            files.append(file)
        # Code that lists a folder and reads some kind of file from it would also read one more of that kind.
        read = [path for path, seen in watched.items() if seen.fingerprint]
        patterns = {path.with_name(f"*{path.suffix}") for path in read if path.parent in self.sightings.listed_folders}
        for pattern in sorted(patterns):
            files.append(self._data_file(pattern, version_of_listing(pattern), False, is_listing=True))
        return files

    def _see(self, path: Path) -> _Sighting | None:
        """Give the file's sighting, or None if it is not watched."""
        if path not in self.sightings.files:
            if not is_data(path) or self.ledger.is_written(self._mark(path)):
                self._ignored.add(path)
                return None
            fingerprint = fingerprint_of(path)
            self.sightings.files[path] = _Sighting(version_of(path), fingerprint)
        return self.sightings.files[path]

    def _watched(self) -> dict[Path, _Sighting]:
        """Another job may have written a file since it was seen, so the ledger is asked again."""
        files = ((path, seen) for path, seen in self.sightings.files.items() if path not in self._ignored)
        return {path: seen for path, seen in files if not self.ledger.is_written(self._mark(path))}

    def _data_file(self, path: Path, version: Version, by_relative_path: bool, is_listing: bool) -> DataFile:
        return DataFile(
            reader=self.part.label,
            path=str(path),
            from_work=os.path.relpath(path, self._work_folder),
            from_code=None if by_relative_path else os.path.relpath(path, self._code_folder),
            mark=self._mark(path),
            is_listing=is_listing,
            digest=version.digest,
            fingerprint=version.fingerprint,
        )

    def _mark(self, path: Path) -> str:
        """Only this very code counts as the file's writer, and it does so wherever the study is moved."""
        text = f"{self._code_digest} {os.path.relpath(path, self._code_folder)!a}"
        return hashlib.sha256(text.encode()).hexdigest()[:24]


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


@cache
def _install_hook() -> None:
    """A hook cannot be removed, so a process gets one only when it first runs a user's code."""
    sys.addaudithook(_hook)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if not _LISTENING or event not in _EVENTS or getattr(_THIS_THREAD, "in_hook", False):
        return
    access, path = _EVENTS[event](*arguments)
    # A number is a file that is open already. Python lists folders by itself to find modules.
    if not isinstance(path, str | bytes | os.PathLike) or _is_importing(access):
        return
    _THIS_THREAD.in_hook = True
    try:
        for watch in list(_LISTENING):
            watch.hear(access, Path(os.fsdecode(path)))
    finally:
        _THIS_THREAD.in_hook = False


def _is_importing(access: _Access) -> bool:
    if access != _Access.LIST:
        return False
    caller = sys._getframe(2).f_code.co_filename
    return "importlib" in caller or caller == loading.__file__


def _opened(path: object, mode: object, flags: int) -> tuple[_Access, object]:
    if flags & os.O_EXCL and flags & os.O_RDWR:
        return _Access.SCRATCH, path
    if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND):
        return _Access.WRITE, path
    return _Access.UPDATE if flags & os.O_RDWR else _Access.READ, path


_EVENTS: dict[str, Any] = {
    "open": _opened,
    "os.rename": lambda source, target, *folders: (_Access.WRITE, target),
    "os.listdir": lambda folder: (_Access.LIST, folder or os.curdir),
    "os.scandir": lambda folder: (_Access.LIST, folder or os.curdir),
    "sqlite3.connect": lambda database: (_Access.UPDATE, database),
}
