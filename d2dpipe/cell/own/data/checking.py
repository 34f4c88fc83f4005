"""Tell, before a run, whether the data files behind a stored result are still as they were."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

from d2dpipe.cell.own.data.data_file import DataFile
from d2dpipe.cell.own.data.file_versions import hashed, version_of
from d2dpipe.cell.own.data.ledger import Ledger
from d2dpipe.cell.own.data.naming import named_files
from d2dpipe.cell.own.own_part import OwnPart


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
        paths = self._known_files.union(*map(named_files, set(parts)))
        versions = {str(path): version_of(path) for path in paths}
        digests = {path: version.digest for path, version in versions.items() if version.digest}
        return replace(self._ledger, digests=digests, hashed=hashed())

    def _look_at(self, file: DataFile, code_folder: Path) -> bool:
        if self._ledger.is_written(file.mark):
            return True
        if not file.is_listing:
            self._known_files.add(Path(os.path.abspath(file.from_work)))  # noqa: PTH100
        return file.is_unchanged(code_folder)
