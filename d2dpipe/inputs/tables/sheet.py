"""The rows of a file in any format, before anything is known of what they mean."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

SAMPLE_ROWS = 1000
BLANKS = " \t"
"""The separator that stands for any run of blanks."""

Row: TypeAlias = tuple[int, list[str]]
"""A row's number as an editor or a spreadsheet shows it, and its cells."""


class TableError(ValueError):
    """A fault in a table. `open_file` puts the file's name before it."""

    def __init__(self, cause: str, fix: str, row: int | None = None) -> None:
        super().__init__(f"{cause}.\n{fix}.")
        self.cause = cause
        self.fix = fix
        self.row = row


class StoredNumber(str):
    """A cell that the file marks as a number, so that its point is known to be a decimal point."""

    __slots__ = ()


class Block(NamedTuple):
    """A stretch of the file, offered in two forms, of which the reader takes one.

    `columns` holds the columns that were asked for, and `numbers` their row numbers. They are None if PyArrow could
    not parse the stretch. `rows` is slow, and is parsed only when it is read, to skip or name what is irregular.
    """

    rows: Iterable[Row]
    numbers: np.ndarray | None = None
    columns: list[pa.Array] | None = None

    @classmethod
    def of(cls, numbers: np.ndarray, arrays: list[pa.Array], columns: Sequence[int], width: int) -> "Block":
        """The block that has these arrays of text or numbers in its `columns`. Its other cells are empty."""
        return cls(_as_rows(numbers, arrays, columns, width), numbers, arrays)


@dataclass
class Sheet:
    """A table, of which `sample` holds the first rows that are not blank.

    `blocks(columns, width)` reads it from the top, once, expecting `width` cells in a row. `names` are given by a
    format that names its own columns, and `item` by one that is always a log. Only delimited text has a `separator`.
    `notes` tell the log how the file was read, and `warnings` tell the user what may have been misread.
    """

    sample: list[Row]
    blocks: Callable[[list[int], int], Iterator[Block]]
    notes: list[str]
    names: list[str] | None = None
    item: str | None = None
    separator: str = ""
    title: str = ""
    warnings: list[str] = field(default_factory=list)


def _as_rows(numbers: np.ndarray, arrays: Sequence[pa.Array], columns: Sequence[int], width: int) -> Iterator[Row]:
    for number, *values in zip(numbers.tolist(), *(array.to_pylist() for array in arrays), strict=True):
        cells = [""] * width
        for column, value in zip(columns, values, strict=True):
            cells[column] = as_cell(value)
        yield number, cells


def as_cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return StoredNumber(str(value).removesuffix(".0"))


def tidy(cell: str) -> str:
    """A cell without padding, and with accents composed, so that names that look the same are the same."""
    return unicodedata.normalize("NFC", cell.strip().strip("\ufeff\u200b\0").strip())


_ASCII_PADDING = "".join(character for character in map(chr, range(128)) if not tidy(character))


def tidy_all(array: pa.Array) -> pa.Array:
    """What `tidy` gives for each cell. Only the few names that are not ASCII go through Python."""
    if pa.types.is_floating(array.type):
        return pa.array(["" if cell is None or cell != cell else as_cell(cell) for cell in array.to_pylist()], "string")
    array = pc.ascii_trim(array.cast(pa.string()).fill_null(""), _ASCII_PADDING)
    foreign = pc.invert(pc.string_is_ascii(array))
    if not foreign.true_count:
        return array
    names = array.filter(foreign).dictionary_encode()
    tidied = pa.array(map(tidy, names.dictionary.to_pylist()), pa.string())
    return pc.replace_with_mask(array, foreign, tidied.take(names.indices))


def fold(name: str) -> str:
    """The form in which column names are compared."""
    return " ".join(tidy(name).casefold().split())


def quote(cell: str) -> str:
    """A cell as a message shows it: on one line, and short."""
    return repr(cell if len(cell) <= 60 else cell[:60] + "…")


def listing(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 20 else [*names[:20], "…"])
