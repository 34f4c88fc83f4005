"""The ledger holds what all the processes of a run know about data files."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from d2dpipe.cell.own.data.file_versions import Fingerprint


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
