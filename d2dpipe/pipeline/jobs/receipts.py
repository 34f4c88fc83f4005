"""A receipt is the output of a batch's job. It names the packs that the job wrote, and tells of its failures."""

from collections.abc import Iterable, Sequence
from pathlib import Path

_STORED = "stored "
"""This starts each line that names a pack. The rule `gather` fails on any other line."""
_MOST_FAILURES = 3


def write_receipt(path: Path, packs: Iterable[str], failures: Sequence[str]) -> None:
    lines = [f"{_STORED}{pack}\n" for pack in packs]
    lines += [f"Failed: {failure}\n" for failure in failures[:_MOST_FAILURES]]
    path.write_text("".join(lines), encoding="utf-8", errors="replace")


def packs_in(receipts: Iterable[Path]) -> list[str]:
    lines = [line for receipt in receipts for line in receipt.read_text(encoding="utf-8").splitlines()]
    return [line.removeprefix(_STORED) for line in lines if line.startswith(_STORED)]
