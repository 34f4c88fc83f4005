"""Watch the data files of one own part during one step."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

from d2dpipe.cell.code_digest import code_of, users_code_of
from d2dpipe.cell.own.data.audit import Access, is_data
from d2dpipe.cell.own.data.data_file import DataFile, changed_during_the_run
from d2dpipe.cell.own.data.file_versions import (
    Fingerprint,
    Version,
    fingerprint_of,
    learn,
    version_of,
    version_of_listing,
)
from d2dpipe.cell.own.data.ledger import Ledger
from d2dpipe.cell.own.data.naming import named_files
from d2dpipe.cell.own.own_part import OwnPart


@dataclass
class Sighting:
    """A sighting records a file as it was when the step first met it."""

    version: Version
    fingerprint: Fingerprint
    by_relative_path: bool = False
    """It tells whether the code opened the file only by paths from the working directory."""
    only_read: bool = False
    """It tells whether Python opened the file just for reading. If not, code in C may have written it."""


@dataclass
class Sightings:
    files: dict[Path, Sighting] = field(default_factory=dict)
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


_UNSTEADY = Version("two processes saw two versions")


class PartWatch:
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

    def hear(self, access: Access, path: Path) -> None:
        absolute = Path(os.path.abspath(path))  # noqa: PTH100 (this also removes each `..`)
        if absolute in self._ignored or not is_data(absolute):
            return
        if access == Access.LIST:
            self.sightings.listed_folders.add(absolute)
        elif access == Access.SCRATCH:
            self._ignored.add(absolute)
        elif access == Access.WRITE:
            self.note_written(absolute)
        elif sighting := self._see(absolute):
            is_first_opening = not sighting.only_read
            relative = not path.is_absolute() and Path.cwd() == self._work_folder
            sighting.by_relative_path = relative and (is_first_opening or sighting.by_relative_path)
            sighting.only_read |= access == Access.READ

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

    def _see(self, path: Path) -> Sighting | None:
        """Give the file's sighting, or None if it is not watched."""
        if path not in self.sightings.files:
            if not is_data(path) or self.ledger.is_written(self._mark(path)):
                self._ignored.add(path)
                return None
            fingerprint = fingerprint_of(path)
            self.sightings.files[path] = Sighting(version_of(path), fingerprint)
        return self.sightings.files[path]

    def _watched(self) -> dict[Path, Sighting]:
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
