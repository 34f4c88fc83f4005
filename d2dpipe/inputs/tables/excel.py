"""The rows of an Excel workbook (xlsx), as text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import IO, Any

import openpyxl

from d2dpipe.inputs.keys import Hints, position
from d2dpipe.inputs.tables.header import named_header
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import SAMPLE_ROWS, Block, Row, Sheet, StoredNumber, TableError, fold, listing, quote

MAX_WORKBOOK_BYTES = 2_000_000_000
"""Counted after decompression. Unlike text, a workbook has all of its names in memory at once."""

_LAST_ROW = 1 << 20


def read_workbook(stream: IO[bytes], hints: Hints) -> Sheet:
    """The worksheet with the table. A formula reads as the value that was saved with it."""
    with zipfile.ZipFile(stream) as archive:
        # zipfile never gives more of a member than the size stated for it.
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            cause = f"the workbook is over the limit of {MAX_WORKBOOK_BYTES / 1e9:g} GB, counted after decompression"
            raise TableError(cause, "Save the table as CSV, which may have any size")
    with _damage_reported(), warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it would lose on saving.
        warnings.simplefilter("ignore", UserWarning)
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if hints.sheet is not None:
            return _open(_named_sheet(book.worksheets, visible, hints.sheet), hints.skip)
        return _sheet_with_table([_open(sheet, hints.skip) for sheet in visible], hints)


def _named_sheet(sheets: list[Any], visible: list[Any], wanted: str | int) -> Any:
    """A position counts the tabs that a spreadsheet shows. A name also finds a hidden sheet."""
    named = [sheet for sheet in sheets if fold(sheet.title) == fold(str(wanted))]
    at = position(wanted)
    if at is not None and 1 <= at <= len(visible) and (isinstance(wanted, int) or not named):
        return visible[at - 1]
    if not named:
        fix = f"Give one of these as `sheet`: {listing([quote(sheet.title) for sheet in sheets])}"
        raise TableError(f"there is no sheet {quote(str(wanted))}", fix)
    return named[0]


def _sheet_with_table(sheets: list[Sheet], hints: Hints) -> Sheet:
    """The one sheet with the named columns or, with none named, with numbers."""
    # A number too large for a position is a name, such as a year.
    widest = max((len(cells) for sheet in sheets for _, cells in sheet.sample), default=0)
    if names := hints.names() + [str(at) for at in hints.positions() if not 1 <= at <= widest]:
        tables = [sheet for sheet in sheets if named_header(sheet.sample, names) is not None]
    elif hints.is_trace:
        tables = [sheet for sheet in sheets if len(sheet.sample) > 1]
    else:
        tables = [sheet for sheet in sheets if sum(any(map(is_number, cells)) for _, cells in sheet.sample) > 1]
    if len(tables) > 1:
        titles = listing([quote(sheet.title) for sheet in tables])
        raise TableError(f"several sheets could be the table: {titles}", "Name the one to read with `sheet`")
    if not sheets:
        raise TableError("the workbook shows no worksheet", "Name the one to read with `sheet`")
    return tables[0] if tables else max(sheets, key=lambda sheet: len(sheet.sample))


def _open(worksheet: Any, skip: int) -> Sheet:
    rows = (row for row in _rows(worksheet) if row[0] > skip)
    sample = list(islice(rows, SAMPLE_ROWS))
    notes = [f"sheet {quote(worksheet.title)}"]
    return Sheet(sample, lambda columns, width: iter([Block(chain(sample, rows))]), notes, title=worksheet.title)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except TableError:
        raise
    # XML parsers raise SyntaxError, and zipfile RuntimeError for a method that it lacks.
    except (SyntaxError, LookupError, TypeError, ValueError, RuntimeError) as error:
        raise TableError(f"the workbook is damaged ({error})", "Save it again, as xlsx or CSV") from None


def _rows(sheet: Any) -> Iterator[Row]:
    # Some exporters state too small a range, and openpyxl would stop at its end.
    sheet.reset_dimensions()
    with _damage_reported():
        for number, row in enumerate(sheet.iter_rows(), start=1):
            cells = [_text(cell) for cell in row]
            if not "".join(cells).strip():
                continue
            if number == _LAST_ROW:
                cause = "the sheet is full, so a spreadsheet has probably cut the table short"
                raise TableError(cause, "Give the original as CSV", number)
            yield number, cells


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type != "n":
        return str(cell.value)
    # The format 000 shows 7 as 007.
    digits = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
    return StoredNumber(str(cell.value).removesuffix(".0").zfill(digits))
