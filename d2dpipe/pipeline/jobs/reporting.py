"""A batch's job tells its run how far it is, in small files beside its manifest.

The job does not depend on them. If its Snakemake is killed, the next run deletes their folder, and the job goes on.
"""

import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_FORMAT = struct.Struct("<qd")


class Position(NamedTuple):
    steps_behind: int = 0
    fraction_of_next: float = 0


class Reporter:
    def __init__(self, manifest: Path) -> None:
        self._stop_note = manifest.absolute().with_suffix(".stopped")
        self._descriptor: int | None = None
        with suppress(OSError):
            self._stop_note.unlink(missing_ok=True)
            self._descriptor = os.open(manifest.with_suffix(".position"), os.O_WRONLY | os.O_CREAT, 0o666)

    def position(self, steps_behind: int, fraction_of_next: float = 0) -> None:
        if self._descriptor is not None:
            with suppress(OSError):  # a network disk refuses to write to a deleted file
                os.pwrite(self._descriptor, _FORMAT.pack(steps_behind, fraction_of_next), 0)

    def stopped(self, message: str) -> None:
        with suppress(OSError):
            self._stop_note.write_text(message, encoding="utf-8", errors="replace")


def read_position(manifest: Path) -> Position:
    try:
        return Position(*_FORMAT.unpack(manifest.with_suffix(".position").read_bytes()))
    except (OSError, struct.error):
        return Position()


def read_stop_note(manifest: Path) -> str | None:
    """Tell at which step the batch's last attempt was stopped from outside, if it was."""
    try:
        return manifest.with_suffix(".stopped").read_text(encoding="utf-8")
    except OSError:
        return None
