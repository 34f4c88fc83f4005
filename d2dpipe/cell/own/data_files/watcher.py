"""Run a step, and find out which data files its own parts read.

It hears what a user's code opens, lists and looks for as it runs. The files that the code names are watched too.
"""

import os
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from d2dpipe.cell.code_digest import code_of, users_code_of
from d2dpipe.cell.own.data_files.accesses import LISTENERS, Access, Use, is_asked_by_the_user, start_hearing
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.data_files.listings import Listing, belongs_to_a_run
from d2dpipe.cell.own.data_files.named_files import is_data, named_by
from d2dpipe.cell.own.data_files.versions import (
    DataFile,
    Fingerprint,
    Version,
    changed_during_the_run,
    fingerprint_of,
    learn,
    mark_of,
    version_of,
)
from d2dpipe.cell.own.part import OwnPart

Result = TypeVar("Result")

_UNSTEADY = Version("two processes saw two versions")
_CURRENT: ContextVar["_StepWatch | None"] = ContextVar("step_watch", default=None)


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
    listings: dict[Listing, frozenset[str]] = field(default_factory=dict)
    """Each has the names that it gave at first. Its folder is relative if the code's path was."""

    def add(self, other: "Sightings") -> None:
        """Take in what a worker process saw."""
        for listing, names in other.listings.items():
            # A name that appeared meanwhile stays out, so that the next run finds it new.
            self.listings[listing] = self.listings.get(listing, names) & names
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
        self._heard: set[tuple[Access, str]] = set()
        named = named_by(part)
        for path in named.files:
            self._see(path)
        for listing in named.listings:
            self._list(listing)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Hear of the files that any thread opens, since the user's code may start its own."""
        start_hearing()
        LISTENERS.append(self._hear)
        try:
            yield
        finally:
            LISTENERS.remove(self._hear)

    def _hear(self, access: Access) -> None:
        """Code may repeat an access for every drop, and only the first tells anything new."""
        key = access, "" if access.path.startswith(os.sep) else os.getcwd()  # noqa: PTH109
        asks_for_names = access.use in (Use.LOOK, Use.LIST, Use.GLOB)
        if key in self._heard or (asks_for_names and not is_asked_by_the_user()):
            return
        self._heard.add(key)
        path = Path(access.path)
        absolute = _absolute(path)
        if access.use == Use.GLOB:
            self._list(Listing.of_glob(path, access.pattern))
        elif access.use == Use.LIST:
            if not self._is_hidden(absolute):
                self._list(Listing(path, "*"))
        elif absolute in self._ignored or not is_data(absolute):
            return
        elif access.use == Use.LOOK:
            if not self._work_folder.is_relative_to(absolute) and not self._code_folder.is_relative_to(absolute):
                self._list(Listing.of_path(path))
        elif access.use == Use.SCRATCH:
            self._ignored.add(absolute)
        elif access.use == Use.WRITE:
            self.note_written(absolute)
        elif sighting := self._see(absolute):
            is_first_opening = not sighting.only_read
            relative = not path.is_absolute() and Path.cwd() == self._work_folder
            sighting.by_relative_path = relative and (is_first_opening or sighting.by_relative_path)
            sighting.only_read |= access.use == Use.READ

    def _list(self, listing: Listing) -> None:
        folder = _absolute(listing.folder)
        if Path.cwd() != self._work_folder:
            listing = listing._replace(folder=folder)
        if listing not in self.sightings.listings and is_data(folder / "any") and not belongs_to_a_run(folder):
            self.sightings.listings[listing] = listing.names()

    def _is_hidden(self, folder: Path) -> bool:
        """A walk through the study enters folders such as `.cache`, in which tools keep their files."""
        in_the_study = folder.is_relative_to(self._work_folder)
        return in_the_study and any(name.startswith(".") for name in folder.relative_to(self._work_folder).parts)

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
        return files + self._listings(known={path for path, seen in watched.items() if seen.fingerprint})

    def _listings(self, known: Container[Path]) -> list[DataFile]:
        """A listing is recorded as the code saw it. So a name that came or went during the run recomputes the step."""
        files = []
        for listing, names in sorted(self.sightings.listings.items()):
            folder = _absolute(self._work_folder / listing.folder)
            path = folder / listing.pattern
            if path in known or path in self._ignored or (names and self._was_temporary(folder)):
                continue
            file = replace(
                self._data_file(folder, Version(None), not listing.folder.is_absolute(), is_listing=True),
                mark=self._mark(path),
                pattern=listing.pattern,
                code_digest=self._code_digest,
                from_writer=os.path.relpath(folder, self._code_folder),
            )
            files.append(replace(file, digest=file.digest_of_names(names, self.ledger.is_written)))
        return files

    def _was_temporary(self, folder: Path) -> bool:
        """Tell whether the folder is gone, and the code had made it or one above it."""
        marks = map(self._mark, (folder, *folder.parents))
        return not os.path.isdir(folder) and any(map(self.ledger.is_written, marks))  # noqa: PTH112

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
        return mark_of(self._code_digest, os.path.relpath(path, self._code_folder))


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


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (this also removes each `..`)
