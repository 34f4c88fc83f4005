"""Opening a file as a sheet: telling its format, and naming the file and the row in whatever goes wrong."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

from d2dpipe.inputs.keys import Hints
from d2dpipe.inputs.tables import encoding, json_lines, logs, parquet
from d2dpipe.inputs.tables.archives import ZIP, damage_reported, seekable, unpacked
from d2dpipe.inputs.tables.conversions import NotTableError, refuse_other_formats
from d2dpipe.inputs.tables.csv import read_delimited
from d2dpipe.inputs.tables.encoding import HEAD_BYTES, NotTextError
from d2dpipe.inputs.tables.header import with_advice_to_skip
from d2dpipe.inputs.tables.sheet import Sheet, TableError, quote
from d2dpipe.inputs.tables.text import head_below

_FIX = "Save the table as CSV, xlsx or Parquet, plain or in gzip, bzip2, xz, zstd, zip or tar"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"7z\xbc\xaf\x27\x1c": "a 7z archive",
    b"Rar!\x1a\x07": "a RAR archive",
    b"\x04\x22\x4d\x18": "compressed with LZ4",
    b"\x1f\x9d\x90": "compressed with Unix compress",
    b"ARROW1\0": "a Feather file",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"SQLite format 3\0": "an SQLite database",
}
_NOT_DOWNLOADED = {
    b"version https://git-lfs": "a Git LFS pointer",
    b"<!doctype html": "a web page",
    b"<html": "a web page",
}


class OpenFile(NamedTuple):
    sheet: Sheet
    members: list[str]
    """The names of the table in the archives that hold it."""
    bytes_read: Callable[[], int]

    def notes(self) -> list[str]:
        """How the file was read, for the log."""
        return [*(f"{quote(name)} in the archive" for name in self.members), *self.sheet.notes]


@contextmanager
def open_file(path: Path, hints: Hints) -> Iterator[OpenFile]:
    """A `TableError` within the context becomes a ValueError that names the file, the row and the cause."""
    members: list[str] = []
    place = []
    sheet = None
    is_packed = False
    try:
        if path.exists() and not path.is_file():
            raise TableError("this is a folder or a stream, not a file", "Give the path of the table itself")
        with (
            damage_reported(),
            path.open("rb", HEAD_BYTES) as file,
            unpacked(file, members) as stream,  # type: ignore[arg-type]
            ExitStack() as stack,
        ):
            is_packed = stream is not file
            sheet = stack.enter_context(_open_sheet(stream, [path.name, *members], hints))
            place = [f"sheet {quote(sheet.title)}"] if sheet.title else []
            if hints.skip:
                sheet.notes.append(f"lines skipped at the top: {hints.skip:,}")
            yield OpenFile(sheet, members, file.tell)
    except NotTableError as error:
        raise ValueError(f"{path}: {error.explain(path, is_packed)}") from None
    except (TableError, NotTextError) as error:
        message = str(error)
        if isinstance(error, TableError) and error.row is not None:
            place = [*map(quote, members), *place, f"row {error.row}"]
            if sheet is not None:
                message = str(with_advice_to_skip(error, sheet, hints))
        raise ValueError(f"{', '.join([str(path), *place])}: {message}") from None


@contextmanager
def _open_sheet(stream: BufferedReader, names: list[str], hints: Hints) -> Iterator[Sheet]:
    """The table in an unpacked stream, readable until the context ends. `names` are those that the file goes by."""
    head = stream.peek()
    if head.startswith(ZIP):
        # Importing openpyxl takes longer than reading most text files.
        from d2dpipe.inputs.tables.excel import read_workbook

        yield _checked(read_workbook(stream, hints), hints)
    elif head.startswith(b"PAR1\x15"):
        _refuse_skip(hints)
        with seekable(stream) as file:
            yield _checked(parquet.read_parquet(file), hints)
    elif any(".oraclegeneral" in name.lower() for name in names) and logs.may_be_oracle_general(head):
        _refuse_skip(hints)
        yield _checked(logs.read_oracle_general(stream), hints)
    else:
        yield _checked(_read_text(stream, head, hints), hints)


def _refuse_skip(hints: Hints) -> None:
    if hints.skip:
        raise TableError("`skip` is given, but the file is neither text nor a workbook", "Leave `skip` out")


def _read_text(stream: BufferedReader, head: bytes, hints: Hints) -> Sheet:
    for mark, kind in _NOT_READ.items():
        if head.startswith(mark):
            raise TableError(f"the file is {kind}", _FIX)
    for mark, kind in _NOT_DOWNLOADED.items():
        if head[:200].lstrip().lower().startswith(mark):
            raise TableError(f"the file is {kind}, not a table", "Download the data file itself")
    codec = encoding.guess(head)
    text = head_below(head.decode(codec, "replace"), hints.skip)
    if hints.separator is None:
        refuse_other_formats(text, codec)
    # A server logs whatever bytes it is sent, so an access log need not pass for text.
    if hints.separator is None and logs.is_access_log(text):
        return logs.read_access_log(stream, codec, hints.skip)
    if hints.separator in (None, "space", " ", "\t") and logs.is_w3c_log(text):
        return logs.read_w3c_log(stream, codec, text, hints.skip)
    # A stray NUL is damage to text, where a binary trace has some in every record.
    if "\0" in text[:24] and 24 * text.count("\0") > len(text):
        fix = "If it is libCacheSim's binary trace, put `.oracleGeneral` in its name. Otherwise save it as CSV"
        raise TableError("the file is binary, not text", fix)
    encoding.check(head, codec, tolerated=0.01, allowed=hints.separator or "")
    if hints.separator is None and json_lines.is_json(text):
        sheet = json_lines.read_json_lines(stream, codec, hints.skip)
    else:
        sheet = read_delimited(stream, codec, hints)
    if codec == "cp1252":
        sheet.notes.append("text read as cp1252")
    return sheet


def _checked(sheet: Sheet, hints: Hints) -> Sheet:
    if not sheet.sample and hints.skip:
        raise TableError(f"`skip: {hints.skip}` leaves no row", "Skip only the lines above the table")
    if not sheet.sample:
        raise TableError("the file is empty", "Give a table with rows of data")
    if hints.sheet is not None and not sheet.title:
        raise TableError("`sheet` is given, but the file is not an xlsx workbook", "Leave `sheet` out")
    if hints.separator is not None and not sheet.separator:
        raise TableError("`separator` is given, but the file is not text", "Leave `separator` out")
    return sheet
