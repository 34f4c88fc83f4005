"""The store, results/cells/, has a record for each step that has finished or failed.

Each job appends its records to a file of its own, called a pack, so jobs write side by side without a server or a lock.
A pack's name starts with the number of its run, and of two records with one key the later counts, whatever the files'
dates.

A record is a mark, a head, the head's checksum, some fields as JSON, and an array without its trailing zeros.
"""

import io
import json
import os
import struct
import time
import zlib
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, NotRequired, TypedDict

import numpy as np

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.own.data_files.versions import DataFile
from d2dpipe.cell.plan import StepKey
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.cell.values.data import MeasuredDemand
from d2dpipe.model.network import Floats

_RUN_DIGITS = 8

_MARK = b"D2DPIPE2"
_BLANK_MARK = bytes(len(_MARK))
"""This takes the place of the mark in a record that a forced run has discarded."""

_HEAD = struct.Struct("<16sQQ8s?QQQI")
_CHECKSUM_BYTES = 4
_BODY_OFFSET = len(_MARK) + _HEAD.size + _CHECKSUM_BYTES


class Entry(NamedTuple):
    """An entry says where a record is, and what its head says."""

    pack: str
    offset: int
    design: bytes
    """It digests the caching and slots that an analysis found, or that a shard simulated."""
    failed: bool
    text_bytes: int
    array_bytes: int
    array_length: int
    checksum: int

    @property
    def size(self) -> int:
        return _BODY_OFFSET + self.text_bytes + self.array_bytes


class Store:
    """`scan` finds the entries of records, and the other methods read or discard a record by its entry."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damage: set[tuple[str, int]] = set()
        """In these packs and at these offsets, `scan` met bytes that are no whole record."""

    @property
    def damaged(self) -> set[str]:
        return {pack for pack, _ in self.damage}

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
        while start := file.read(_BODY_OFFSET):
            head = _parse_head(start, pack, offset)
            if head is None:
                offset = self._skip_damage(file, pack, offset)
                continue
            key, entry = head
            if start.startswith(_MARK) and (identities is None or key.identity in identities):
                body = file.read(entry.size - _BODY_OFFSET)
                if zlib.crc32(body) != entry.checksum:
                    offset = self._skip_damage(file, pack, offset)
                    continue
                yield key, entry
            offset = file.seek(offset + entry.size)

    def _skip_damage(self, file: BinaryIO, pack: str, offset: int) -> int:
        """Move to the next mark after the offset, or else to the end, and give the new offset."""
        self.damage.add((pack, offset))
        start = file.seek(offset + 1)
        skipped, _, _ = file.read().partition(_MARK)
        return file.seek(start + len(skipped))

    def raw(self, entry: Entry) -> bytes:
        """Read a record's bytes, and check them."""
        with io.FileIO(f"{self.folder}/{entry.pack}") as file:  # several times as fast as Path.open
            data = os.pread(file.fileno(), entry.size, entry.offset)
        if not data.startswith(_MARK) or zlib.crc32(data[_BODY_OFFSET:]) != entry.checksum:
            raise OSError(f"{self.folder / entry.pack} is damaged, or was changed meanwhile; run the workflow again")
        return data

    def array(self, entry: Entry) -> Floats:
        _, array = parse_body(self.raw(entry), entry)
        return array

    def outcome(self, entry: Entry) -> Outcome:
        fields: _OutcomeFields
        fields, array = parse_body(self.raw(entry), entry)
        data = tuple(map(DataFile.from_json, fields.get("data", ())))
        return Outcome(fields["numbers"], array, fields["versions"], data, tuple(fields.get("stateful", ())))

    def failure(self, entry: Entry) -> str:
        fields: _FailureFields
        fields, _ = parse_body(self.raw(entry), entry)
        return fields["failure"]

    def discard(self, entries: Iterable[Entry]) -> None:
        """Blank each record's mark, so that it cannot come back even if the record that replaces it is lost."""
        for pack, in_pack in groupby(sorted(entries), lambda entry: entry.pack):
            # A job can outlive its run, and the pack may have been pruned since.
            with suppress(FileNotFoundError), (self.folder / pack).open("rb+") as file:
                for entry in in_pack:
                    head = _parse_head(os.pread(file.fileno(), _BODY_OFFSET, entry.offset), pack, entry.offset)
                    if head and entry in head:
                        os.pwrite(file.fileno(), _BLANK_MARK, entry.offset)


class StoredCounts:
    """This reads the counts of measured demand that the planner has stored, each only once."""

    def __init__(self, store: Store, demands: Mapping[MeasuredDemand, Entry]) -> None:
        self._demands = demands
        self._read = cache(store.array)

    def of(self, cell: Cell) -> Floats | None:
        """Give the ranked counts of the cell's demand, or None for the Zipf law."""
        if cell.measured_demand is None:
            return None
        return self._read(self._demands[cell.measured_demand])


# The bytes of a record


class _OutcomeFields(TypedDict):
    """The record of a finished step has these fields."""

    numbers: dict[str, float]
    versions: dict[str, str]
    data: NotRequired[list[dict[str, Any]]]
    """Own code read these files, if any."""
    stateful: NotRequired[list[str]]


class _FailureFields(TypedDict):
    """The record of a failed step has only its message."""

    failure: str


def outcome_record(key: StepKey, outcome: Outcome, design: bytes) -> bytes:
    fields = _OutcomeFields(numbers=outcome.numbers, versions=outcome.versions)
    if outcome.data:
        fields["data"] = [asdict(file) for file in outcome.data]
    if outcome.stateful:
        fields["stateful"] = list(outcome.stateful)
    return record(key, fields, outcome.array, design)


def failure_record(key: StepKey, message: str) -> bytes:
    return record(key, _FailureFields(failure=message), np.empty(0), failed=True)


def record(
    key: StepKey, fields: Mapping[str, object], array: Floats, design: bytes = b"", failed: bool = False
) -> bytes:
    """Give the bytes to append to a pack."""
    text = json.dumps(fields, default=_plain_number).encode()
    nonzero = np.flatnonzero(array)
    kept = nonzero[-1] + 1 if nonzero.size else 0
    numbers = np.asarray(array[:kept], "<f8").tobytes()
    body = text + numbers
    head = _HEAD.pack(*key, design, failed, len(text), len(numbers), len(array), zlib.crc32(body))
    return _MARK + head + _checksum(head) + body


def parse_body(data: bytes, entry: Entry) -> tuple[Any, Floats]:
    """Read the fields and the array of a whole record."""
    array_offset = _BODY_OFFSET + entry.text_bytes
    kept = np.frombuffer(data, "<f8", offset=array_offset)
    array = np.zeros(entry.array_length)
    array[: kept.size] = kept
    return json.loads(data[_BODY_OFFSET:array_offset]), array


def _parse_head(start: bytes, pack: str, offset: int) -> tuple[StepKey, Entry] | None:
    """Read the first _BODY_OFFSET bytes of a record, discarded or not. Damaged bytes give None."""
    head = start[len(_MARK) : -_CHECKSUM_BYTES]
    if len(start) < _BODY_OFFSET or not start.startswith((_MARK, _BLANK_MARK)) or not start.endswith(_checksum(head)):
        return None
    identity, first_drop, stop_drop, *facts = _HEAD.unpack(head)
    return StepKey(identity, first_drop, stop_drop), Entry(pack, offset, *facts)


def _checksum(head: bytes) -> bytes:
    return zlib.crc32(head).to_bytes(_CHECKSUM_BYTES)


def _plain_number(value: object) -> bool | int | float:
    """JSON takes only Python's own numbers, and a result may hold NumPy's."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, np.integer):
        return int(value)
    if isinstance(value, np.floating):
        return float(value)
    raise TypeError(f"cannot store a {type(value).__name__} as a number")
