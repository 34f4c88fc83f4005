"""Write and read the bytes of one record in the store.

A record is a mark, a head, the head's checksum, some fields as JSON, and an array without its trailing zeros.
"""

import json
import struct
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np

from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.model.network import Floats

MARK = b"D2DPIPE2"
VOID_MARK = bytes(len(MARK))
"""This takes the place of the mark in a record that a forced run has discarded."""

_HEAD = struct.Struct("<16sQQ8s?QQQI")
_CHECKSUM_BYTES = 4
BODY_OFFSET = len(MARK) + _HEAD.size + _CHECKSUM_BYTES


class StepKey(NamedTuple):
    """A step is stored under this. An analysis has 0 for both drops."""

    identity: bytes
    first_drop: int = 0
    stop_drop: int = 0
    """A shard stops just before this drop."""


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
        return BODY_OFFSET + self.text_bytes + self.array_bytes


class OutcomeFields(TypedDict):
    """The record of a finished step has these fields."""

    numbers: dict[str, float]
    versions: dict[str, str]
    data: NotRequired[list[dict[str, Any]]]
    """Own code read these files, if any."""


class FailureFields(TypedDict):
    """The record of a failed step has only its message."""

    failure: str


def outcome_record(key: StepKey, outcome: Outcome, design: bytes) -> bytes:
    fields = OutcomeFields(numbers=outcome.numbers, versions=outcome.versions)
    if outcome.data:
        fields["data"] = [asdict(file) for file in outcome.data]
    return record(key, fields, outcome.array, design)


def failure_record(key: StepKey, message: str) -> bytes:
    return record(key, FailureFields(failure=message), np.empty(0), failed=True)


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
    return MARK + head + _checksum(head) + body


def parse_head(start: bytes, pack: str, offset: int) -> tuple[StepKey, Entry] | None:
    """Read the first BODY_OFFSET bytes of a record, voided or not. Damaged bytes give None."""
    head = start[len(MARK) : -_CHECKSUM_BYTES]
    if len(start) < BODY_OFFSET or not start.startswith((MARK, VOID_MARK)) or not start.endswith(_checksum(head)):
        return None
    identity, first_drop, stop_drop, *facts = _HEAD.unpack(head)
    return StepKey(identity, first_drop, stop_drop), Entry(pack, offset, *facts)


def parse_body(data: bytes, entry: Entry) -> tuple[Any, Floats]:
    """Read the fields and the array of a whole record."""
    array_offset = BODY_OFFSET + entry.text_bytes
    kept = np.frombuffer(data, "<f8", offset=array_offset)
    array = np.zeros(entry.array_length)
    array[: kept.size] = kept
    return json.loads(data[BODY_OFFSET:array_offset]), array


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
