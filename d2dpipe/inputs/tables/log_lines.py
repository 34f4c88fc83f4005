"""What the logs of all web servers share: which of their lines count, and the account of those that do not."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.pieces import Piece
from d2dpipe.inputs.tables.sheet import Sheet, TableError

COUNTED_METHOD = "GET"
COUNTED_STATUSES = ("200", "206", "304")

_TOLERATED_MALFORMED_SHARE = 0.01


def filled_lines(piece: Piece) -> tuple[pa.Array, np.ndarray]:
    """The lines that are not blank, and their numbers."""
    lines = pc.split_pattern(pa.array([piece.text[:-1]]), "\n").flatten()
    filled = pc.not_equal(pc.ascii_trim_whitespace(lines), "").to_numpy(zero_copy_only=False)
    return lines.filter(filled), piece.numbers()[filled]


def without_query(urls: pa.Array) -> pa.Array:
    return pc.list_element(pc.split_pattern(urls, "?", max_splits=1), 0)


class LineAccount:
    """How many lines of a log counted, and how many were no entries at all."""

    def __init__(self) -> None:
        self._n_lines = 0
        self._n_counted = 0
        self._n_malformed = 0
        self._first_malformed = 0

    def add(self, n_lines: int, n_counted: int, malformed: np.ndarray) -> None:
        """`malformed` holds the numbers of the lines that are no entries."""
        self._n_lines += n_lines
        self._n_counted += n_counted
        if len(malformed) and not self._n_malformed:
            self._first_malformed = int(malformed[0])
        self._n_malformed += len(malformed)

    def report(self, sheet: Sheet) -> None:
        """Add the account to the sheet's notes and doubts, once the whole log is read."""
        fault = (
            f"{self._n_malformed:,} of {self._n_lines:,} lines are not log entries, "
            f"the first being line {self._first_malformed}"
        )
        if not self._n_counted:
            cause = "the access log has no GET request with the status 200, 206 or 304"
            raise TableError(f"{cause}, and {fault}" if self._n_malformed else cause, "Give another log")
        sheet.notes.append(f"lines left out: {self._n_lines - self._n_counted:,}")
        if self._n_malformed:
            sheet.notes.append(fault)
        if self._n_malformed > _TOLERATED_MALFORMED_SHARE * self._n_lines:
            sheet.doubts.append(f"{fault}. They were left out; mend or delete them")
