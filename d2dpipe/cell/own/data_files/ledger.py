"""The ledger holds what all the processes of a run know about data files. The check before a run fills it."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from d2dpipe.cell.own.data_files.named_files import named_by
from d2dpipe.cell.own.data_files.versions import DataFile, Fingerprint, hashed, version_of
from d2dpipe.cell.own.part import OwnPart


@dataclass(frozen=True)
class Ledger:
    folder: Path
    """It has an empty file for each file that the code itself writes. So one job knows what another has written."""
    digests: dict[str, str] = field(default_factory=dict)
    """Each absolute path has the digest with which this run first met it. No step may read another."""
    hashed: dict[Fingerprint, str] = field(default_factory=dict)
    """These files need not be read again for their digests."""

    def is_written(self, mark: str) -> bool:
        return (self.folder / mark).exists()

    def note_written(self, mark: str) -> None:
        # A full disk must not fail the user's own `open`, from within which this is called.
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / mark).touch()


@contextmanager
def scratch_ledger() -> Iterator[Ledger]:
    """Make a ledger for work that stores nothing."""
    with tempfile.TemporaryDirectory(prefix="d2dpipe-") as folder:
        yield Ledger(Path(folder))


class DataCheck:
    """It looks at each file once, so make a new one for each run. `marks` is the folder of the `Ledger`."""

    def __init__(self, marks: Path) -> None:
        self._ledger = Ledger(marks.absolute())
        self._is_unchanged = cache(self._look_at)
        self._known_files: set[Path] = set()

    def are_unchanged(self, files: Iterable[DataFile], parts: Iterable[OwnPart]) -> bool:
        """Tell whether all the files are as these parts read them."""
        folders = {part.label: part.folder for part in parts}
        # Every file is looked at, so that the ledger knows them all.
        answers = [self._is_unchanged(file, folders.get(file.reader, Path.cwd())) for file in files]
        return all(answers)

    def ledger(self, parts: Iterable[OwnPart]) -> Ledger:
        """Give the ledger for a run of these parts. It has each file that is known beforehand, as that is now."""
        paths = self._known_files.union(*(named_by(part).files for part in set(parts)))
        versions = {str(path): version_of(path) for path in paths}
        digests = {path: version.digest for path, version in versions.items() if version.digest}
        return replace(self._ledger, digests=digests, hashed=hashed())

    def _look_at(self, file: DataFile, code_folder: Path) -> bool:
        if self._ledger.is_written(file.mark):
            return True
        if not file.is_listing:
            self._known_files.add(Path(os.path.abspath(file.from_work)))  # noqa: PTH100
        return file.is_unchanged(code_folder, self._ledger.is_written)
