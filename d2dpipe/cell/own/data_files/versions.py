"""The version of a data file, which a stored step remembers so that the file can be found and checked again.

A version is a digest of the content. A file is read for it only once, for as long as its dates and size stay the same.
"""

import hashlib
import os
import stat
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from d2dpipe.cell.own.data_files.listings import Listing

# A file that is written twice within one tick of the disk's clock keeps its dates.
_FINE_TICK_NS = 20 * 10**6
_COARSE_TICK_NS = 2 * 10**9

Fingerprint = tuple[int, ...]
"""A fingerprint holds a file's size, two dates and inode.

Any edit changes it, also one that restores the modification date.
"""
_HASHED: dict[Fingerprint, str] = {}


class Version(NamedTuple):
    """A version identifies a file at one moment."""

    digest: str | None
    """A file that does not exist has no digest."""
    fingerprint: Fingerprint = ()
    """The fingerprint is empty where it cannot vouch for the digest."""


@dataclass(frozen=True)
class DataFile:
    reader: str
    """The own part with this label read the file."""
    path: str
    """The file had this absolute path when it was read."""
    from_work: str
    """This path leads to it from the working directory."""
    from_code: str | None
    """This path leads to it from the folder of the reader's file.

    None means that it was opened by the path `from_work` itself.
    """
    mark: str
    """The `Ledger` knows it by this name, if the code itself writes it."""
    is_listing: bool
    """In a listing the path is a folder, and the digest is that of the names in it which match `pattern`."""
    digest: str | None
    """There is no digest if the code looked for the file and found none."""
    fingerprint: Fingerprint
    pattern: str = ""
    code_digest: str = ""
    """A listing leaves out the files that this code writes."""
    from_writer: str = ""
    """This path leads to a listing's folder from that code's."""

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        return replace(cls(**fields), fingerprint=tuple(fields["fingerprint"]))

    @property
    def name(self) -> str:
        """Tell what messages and datasets call it."""
        path = self.path if self.from_work.startswith(os.pardir) else self.from_work
        return str(Path(path, self.pattern))

    @property
    def key(self) -> tuple[str, str, str | None]:
        """It is equal for two steps whose part read the same version of one file."""
        return self.reader, self.name, self.digest

    def as_read_by(self, reader: str, code_folder: Path) -> Self:
        """Record the same file for another own part, whose code is in this folder."""
        from_code = None if self.from_code is None else os.path.relpath(self.path, code_folder)
        return replace(self, reader=reader, from_code=from_code)

    def is_unchanged(self, code_folder: Path, is_written: Callable[[str], bool] = lambda mark: False) -> bool:
        """Tell whether the code would find the same content now. `code_folder` is where the reader's file is now."""
        if self.digest and self.fingerprint:
            learn({self.fingerprint: self.digest})

        def digest_at(path: Path) -> str | None:
            if self.is_listing:
                return self.digest_of_names(Listing(path, self.pattern).names(), is_written)
            return version_of(path).digest

        if self._is_left_behind(code_folder, digest_at):
            return False
        found = set(map(digest_at, self._places(code_folder)))
        return found - {None} == {self.digest} - {None}

    def digest_of_names(self, names: Iterable[str], is_written: Callable[[str], bool]) -> str | None:
        """Digest the names in this listing that are not the code's own output. None means that there are none."""
        paths = {name: os.path.normpath(Path(self.from_writer, name)) for name in names}
        others = sorted(name for name, path in paths.items() if not is_written(mark_of(self.code_digest, path)))
        return hashlib.sha256(ascii(others).encode()).hexdigest() if others else None

    def _is_left_behind(self, code_folder: Path, digest_at: Callable[[Path], str | None]) -> bool:
        """Tell whether a file of the study is missing from this copy of it, even if the original still has it."""
        if self.digest is None or self.from_code is None:
            return False
        beside_the_code = code_folder / self.from_code
        if not self.from_code.startswith(os.pardir):
            homes = [beside_the_code]
        elif not self.from_work.startswith(os.pardir):
            homes = [beside_the_code, Path(self.from_work)]
        else:
            return False
        return all(digest_at(home) is None for home in homes)

    def _places(self, code_folder: Path) -> set[Path]:
        """Once a study has been moved, it is not known which of these the code would open, so none may differ."""
        if self.from_code is None:
            return {Path(self.from_work)}
        places = (self.path, self.from_work, code_folder / self.from_code)
        return {Path(os.path.abspath(place)) for place in places}  # noqa: PTH100 (this also removes each `..`)


def fingerprint_of(path: Path) -> Fingerprint:
    """It is empty for anything but a regular file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ()
    if not stat.S_ISREG(status.st_mode):
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def version_of(path: Path) -> Version:
    fingerprint = fingerprint_of(path)
    if not fingerprint:
        return Version(None)
    if fingerprint in _HASHED:
        return Version(_HASHED[fingerprint], fingerprint)
    settled = _is_settled(fingerprint)
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return Version(None)
    if not settled or fingerprint_of(path) != fingerprint:
        return Version(digest)
    _HASHED[fingerprint] = digest
    return Version(digest, fingerprint)


def mark_of(code_digest: str, from_code: str) -> str:
    """Only this very code counts as the file's writer, and it does so wherever the study is moved."""
    return hashlib.sha256(f"{code_digest} {from_code!a}".encode()).hexdigest()[:24]


def learn(versions: Mapping[Fingerprint, str]) -> None:
    """Take over what another process has hashed."""
    _HASHED.update(versions)


def hashed() -> dict[Fingerprint, str]:
    """Give the digest of each file that this process knows."""
    return dict(_HASHED)


def changed_during_the_run(name: str) -> ValueError:
    return ValueError(f"{name}, which your code reads, changed after this run started; run it again")


def _is_settled(fingerprint: Fingerprint) -> bool:
    """Tell whether a further edit would be sure to change the fingerprint."""
    _, _, changed_ns, _ = fingerprint
    whole_seconds = changed_ns % 10**9 == 0
    tick = _COARSE_TICK_NS if whole_seconds else _FINE_TICK_NS
    return abs(time.time_ns() - changed_ns) > tick
