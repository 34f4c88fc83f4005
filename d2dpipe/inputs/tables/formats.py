"""Telling a file's format, and opening it as a sheet."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader

from d2dpipe.inputs.tables import access_log, binary, encoding, json_lines, w3c_log
from d2dpipe.inputs.tables.archives import ZIP, seekable
from d2dpipe.inputs.tables.delimited import read_delimited
from d2dpipe.inputs.tables.hints import Hints
from d2dpipe.inputs.tables.sheet import Sheet, TableError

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


@contextmanager
def open_sheet(stream: BufferedReader, names: list[str], hints: Hints) -> Iterator[Sheet]:
    """The table in an unpacked stream, readable until the context ends. `names` are those that the file goes by."""
    head = stream.peek()
    if head.startswith(ZIP):
        # Importing openpyxl takes longer than reading most text files.
        from d2dpipe.inputs.tables.workbook import read_workbook

        yield _checked(read_workbook(stream, hints), hints)
    elif head.startswith(b"PAR1\x15"):
        with seekable(stream) as file:
            yield _checked(binary.read_parquet(file), hints)
    elif any(".oraclegeneral" in name.lower() for name in names) and binary.may_be_oracle_general(head):
        yield _checked(binary.read_oracle_general(stream), hints)
    else:
        yield _checked(_read_text(stream, head, hints), hints)


def _read_text(stream: BufferedReader, head: bytes, hints: Hints) -> Sheet:
    for mark, kind in _NOT_READ.items():
        if head.startswith(mark):
            raise TableError(f"the file is {kind}", _FIX)
    for mark, kind in _NOT_DOWNLOADED.items():
        if head[:200].lstrip().lower().startswith(mark):
            raise TableError(f"the file is {kind}, not a table", "Download the data file itself")
    codec = encoding.guess(head)
    text = head.decode(codec, "replace")
    # A server logs whatever bytes it is sent, so an access log need not pass for text.
    if hints.separator is None and access_log.is_access_log(text):
        return access_log.read_access_log(stream, codec)
    if hints.separator in (None, "space", " ", "\t") and w3c_log.is_w3c_log(text):
        return w3c_log.read_w3c_log(stream, codec, text)
    # A stray NUL is damage to text, where a binary trace has some in every record.
    if "\0" in text[:24] and 24 * text.count("\0") > len(text):
        fix = "If it is libCacheSim's binary trace, put `.oracleGeneral` in its name. Otherwise save it as CSV"
        raise TableError("the file is binary, not text", fix)
    encoding.check(head, codec, tolerated=0.01, allowed=hints.separator or "")
    if hints.separator is None and json_lines.is_json(text):
        sheet = json_lines.read_json_lines(stream, codec)
    else:
        sheet = read_delimited(stream, codec, hints)
    if codec == "cp1252":
        sheet.notes.append("text read as cp1252")
    return sheet


def _checked(sheet: Sheet, hints: Hints) -> Sheet:
    if not sheet.sample:
        raise TableError("the file is empty", "Give a table with rows of data")
    if hints.sheet is not None and not sheet.title:
        raise TableError("`sheet` is given, but the file is not an xlsx workbook", "Leave `sheet` out")
    if hints.separator is not None and not sheet.separator:
        raise TableError("`separator` is given, but the file is not text", "Leave `separator` out")
    return sheet
