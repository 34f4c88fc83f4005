"""The store of finished steps: a folder of packs, each a file of checksummed records.

A pack has one writer, who only appends, so jobs write side by side without a server or a lock. Its name starts with
the number of its run, and of two records with one key the later counts, whatever the files' dates.
"""

import io
import json
import os
import struct
import time
import zlib
from collections.abc import Container, Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from d2dpipe.cell.stages.work import Outcome
from d2dpipe.model.network import Floats

# A record is this mark, a head, the head's checksum, JSON, and an array without its trailing zeros.
_MARK = b"D2DPIPE2"
_HEAD = struct.Struct("<16sQQ8s?QQQI")
_BODY_AT = len(_MARK) + _HEAD.size + 4

Key = tuple[bytes, int, int]
"""An identity, and a shard's first and stop drops. Both are 0 for an analysis."""


class Entry(NamedTuple):
    """Where a record is, and what its head says."""

    pack: str
    offset: int
    design: bytes
    """A digest of the caching and slots that an analysis found, or that a shard simulated."""
    failed: bool
    text_bytes: int
    array_bytes: int
    array_length: int
    checksum: int

    @property
    def size(self) -> int:
        return _BODY_AT + self.text_bytes + self.array_bytes


def record(key: Key, fields: dict[str, Any], array: Floats, design: bytes = b"") -> bytes:
    """What to append to a pack. The record of a step that failed has the field `failure`."""
    text, kept = json.dumps(fields).encode(), np.flatnonzero(array)
    body = text + np.asarray(array[: kept[-1] + 1 if kept.size else 0], "<f8").tobytes()
    head = _HEAD.pack(*key, design, "failure" in fields, len(text), len(body) - len(text), len(array), zlib.crc32(body))
    return _MARK + head + zlib.crc32(head).to_bytes(4) + body


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: set[str] = set()
        """The packs in which `scan` met bytes that are no whole record."""

    def packs(self, prefix: str = "") -> list[str]:
        return sorted(path.name for path in self.folder.glob(f"{prefix}*.pack") if path.name[:8].isdecimal())

    def new_run(self) -> str:
        """A name that sorts after every pack's. It follows the clock, so that merged folders keep the order of runs."""
        number = max([int(time.time() // 60), *(int(pack[:8]) + 1 for pack in self.packs())])
        return f"{number:08d}-{os.urandom(4).hex()}"

    def scan(self, packs: Iterable[str], identities: Container[bytes] | None = None) -> Iterator[tuple[Key, Entry]]:
        """The whole records of these identities, or of all, from the oldest to the latest."""
        for pack in sorted(set(packs)):
            with (self.folder / pack).open("rb") as file:
                offset = 0
                while start := file.read(_BODY_AT):
                    mark, head = start[: len(_MARK)], start[len(_MARK) : -4]
                    whole = len(start) == _BODY_AT and zlib.crc32(head).to_bytes(4) == start[-4:]
                    if whole := whole and mark in (_MARK, bytes(len(_MARK))):
                        identity, first, stop, *facts = _HEAD.unpack(head)
                        entry = Entry(pack, offset, *facts)
                        if mark == _MARK and (identities is None or identity in identities):
                            whole = zlib.crc32(file.read(entry.size - _BODY_AT)) == entry.checksum
                            if whole:
                                yield (identity, first, stop), entry
                    if whole:
                        offset = file.seek(offset + entry.size)
                    else:  # go on at the next mark, if there is one
                        self.damaged.add(pack)
                        offset = file.seek(file.seek(offset + 1) + len(file.read().partition(_MARK)[0]))

    def raw(self, entry: Entry) -> bytes:
        with io.FileIO(f"{self.folder}/{entry.pack}") as file:  # several times as fast as Path.open
            data = os.pread(file.fileno(), entry.size, entry.offset)
        if not data.startswith(_MARK) or zlib.crc32(data[_BODY_AT:]) != entry.checksum:
            raise OSError(f"{self.folder / entry.pack} is damaged, or was changed meanwhile; run the workflow again")
        return data

    def read(self, entry: Entry) -> tuple[dict[str, Any], Floats]:
        data, array = self.raw(entry), np.zeros(entry.array_length)
        array[: entry.array_bytes // 8] = np.frombuffer(data, "<f8", offset=_BODY_AT + entry.text_bytes)
        return json.loads(data[_BODY_AT : _BODY_AT + entry.text_bytes]), array

    def outcome(self, entry: Entry) -> Outcome:
        fields, array = self.read(entry)
        return Outcome(array=array, **fields)

    def void(self, entries: Iterable[Entry]) -> None:
        """Blank each record's mark, so that it cannot come back even if the record that replaces it is lost."""
        for pack, records in groupby(sorted(entries), lambda entry: entry.pack):
            with (self.folder / pack).open("rb+") as file:
                for entry in records:
                    os.pwrite(file.fileno(), bytes(len(_MARK)), entry.offset)
