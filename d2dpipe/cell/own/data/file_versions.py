"""Digest the content of files. A file is read for it only once, for as long as its dates and size stay the same."""

import fnmatch
import hashlib
import os
import stat
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

# A file that is written twice within one tick of the disk's clock keeps its dates.
_FINE_TICK_NS = 20 * 10**6
_COARSE_TICK_NS = 2 * 10**9

Fingerprint = tuple[int, ...]
"""A fingerprint holds a file's size, two dates and inode.

Any edit changes it, also one that restores the modification date.
"""


class Version(NamedTuple):
    """A version identifies a file, or the list of a folder's files, at one moment."""

    digest: str | None
    """A file that does not exist has no digest."""
    fingerprint: Fingerprint = ()
    """The fingerprint is empty where it cannot vouch for the digest."""


_HASHED: dict[Fingerprint, str] = {}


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


def version_of_listing(pattern: Path) -> Version:
    """Give the version of the names in a folder that match a pattern, such as `frames/*.csv`."""
    try:
        names = fnmatch.filter(os.listdir(pattern.parent), pattern.name)  # noqa: PTH208
    except OSError:
        return Version(None)
    return Version(hashlib.sha256(ascii(sorted(names)).encode()).hexdigest())


def learn(versions: Mapping[Fingerprint, str]) -> None:
    """Take over what another process has hashed."""
    _HASHED.update(versions)


def hashed() -> dict[Fingerprint, str]:
    """Give the digest of each file that this process knows."""
    return dict(_HASHED)


def _is_settled(fingerprint: Fingerprint) -> bool:
    """Tell whether a further edit would be sure to change the fingerprint."""
    _, _, changed_ns, _ = fingerprint
    whole_seconds = changed_ns % 10**9 == 0
    tick = _COARSE_TICK_NS if whole_seconds else _FINE_TICK_NS
    return abs(time.time_ns() - changed_ns) > tick
