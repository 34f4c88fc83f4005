"""The store of finished steps is a folder of packs, each a file of checksummed records.

A pack has one writer, who only appends, so jobs write side by side without a server or a lock. Its name starts with
the number of its run, and of two records with one key the later counts, whatever the files' dates.
"""

import io
import os
import time
import zlib
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import BinaryIO

from d2dpipe.cell.own.data_files.versions import DataFile
from d2dpipe.cell.stages.stage_records import Outcome
from d2dpipe.model.network import Floats
from d2dpipe.pipeline.storage.record_format import (
    BODY_OFFSET,
    MARK,
    VOID_MARK,
    Entry,
    FailureFields,
    OutcomeFields,
    StepKey,
    parse_body,
    parse_head,
)

_RUN_DIGITS = 8


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: set[str] = set()
        """In these packs `scan` met bytes that are no whole record."""

    @property
    def marks(self) -> Path:
        """This folder tells which files a user's own code writes itself. See `Ledger`."""
        return self.folder / "written"

    def packs(self, prefix: str = "") -> list[str]:
        names = (path.name for path in self.folder.glob(f"{prefix}*.pack"))
        return sorted(name for name in names if name[:_RUN_DIGITS].isdecimal())

    def new_run(self, earlier_runs: Iterable[str] = ()) -> str:
        """Name a run so that its packs sort after all others, even those that the `earlier_runs` have yet to write.

        The name follows the clock, so that merged folders keep the order of their runs.
        """
        minute = int(time.time() // 60)
        taken = [int(name[:_RUN_DIGITS]) for name in (*self.packs(), *earlier_runs)]
        number = max(minute, max(taken, default=0) + 1)
        return f"{number:0{_RUN_DIGITS}d}-{os.urandom(4).hex()}"

    def scan(self, packs: Iterable[str], identities: Container[bytes] | None = None) -> Iterator[tuple[StepKey, Entry]]:
        """Find the whole records of these identities, or of all, from the oldest to the latest."""
        for pack in sorted(set(packs)):
            with (self.folder / pack).open("rb") as file:
                yield from self._scan_pack(file, pack, identities)

    def _scan_pack(
        self, file: BinaryIO, pack: str, identities: Container[bytes] | None
    ) -> Iterator[tuple[StepKey, Entry]]:
        offset = 0
        while start := file.read(BODY_OFFSET):
            head = parse_head(start, pack, offset)
            if head is None:
                offset = self._skip_damage(file, pack, offset)
                continue
            key, entry = head
            if start.startswith(MARK) and (identities is None or key.identity in identities):
                body = file.read(entry.size - BODY_OFFSET)
                if zlib.crc32(body) != entry.checksum:
                    offset = self._skip_damage(file, pack, offset)
                    continue
                yield key, entry
            offset = file.seek(offset + entry.size)

    def _skip_damage(self, file: BinaryIO, pack: str, offset: int) -> int:
        """Move to the next mark after the offset, or else to the end, and give the new offset."""
        self.damaged.add(pack)
        start = file.seek(offset + 1)
        skipped, _, _ = file.read().partition(MARK)
        return file.seek(start + len(skipped))

    def raw(self, entry: Entry) -> bytes:
        """Read a record's bytes, and check them."""
        with io.FileIO(f"{self.folder}/{entry.pack}") as file:  # several times as fast as Path.open
            data = os.pread(file.fileno(), entry.size, entry.offset)
        if not data.startswith(MARK) or zlib.crc32(data[BODY_OFFSET:]) != entry.checksum:
            raise OSError(f"{self.folder / entry.pack} is damaged, or was changed meanwhile; run the workflow again")
        return data

    def array(self, entry: Entry) -> Floats:
        _, array = parse_body(self.raw(entry), entry)
        return array

    def outcome(self, entry: Entry) -> Outcome:
        fields: OutcomeFields
        fields, array = parse_body(self.raw(entry), entry)
        data = tuple(map(DataFile.from_json, fields.get("data", ())))
        return Outcome(fields["numbers"], array, fields["versions"], data)

    def failure(self, entry: Entry) -> str:
        fields: FailureFields
        fields, _ = parse_body(self.raw(entry), entry)
        return fields["failure"]

    def void(self, entries: Iterable[Entry]) -> None:
        """Blank each record's mark, so that it cannot come back even if the record that replaces it is lost."""
        for pack, in_pack in groupby(sorted(entries), lambda entry: entry.pack):
            # A job can outlive its run, and the pack may have been pruned since.
            with suppress(FileNotFoundError), (self.folder / pack).open("rb+") as file:
                for entry in in_pack:
                    head = parse_head(os.pread(file.fileno(), BODY_OFFSET, entry.offset), pack, entry.offset)
                    if head and entry in head:
                        os.pwrite(file.fileno(), VOID_MARK, entry.offset)
