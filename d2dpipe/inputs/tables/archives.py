"""Unpacking a file as it is read. Its content, never its name, tells how it is packed."""

import bz2
import gzip
import lzma
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedReader, FileIO
from itertools import islice
from tempfile import TemporaryFile
from typing import IO, Any

import pyarrow as pa

from d2dpipe.inputs.tables.encoding import HEAD_BYTES
from d2dpipe.inputs.tables.sheet import TableError, listing, quote

ZIP = b"PK\x03\x04"

_MAX_LAYERS = 5
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    # The second mark is that of a frame to skip, with which pzstd begins.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_NOT_DATA = re.compile(
    r"(.*/)?(__MACOSX/.*|\.[^/]*|thumbs\.db|desktop\.ini|[^/]*\.(md|rst|pdf|html?|md5|sha\d+)"
    r"|(read_?me|licen[cs]e|copying|notice|citation|changelog|checksums?|(md5|sha\d+)sums?)(\.(txt|cff))?)",
    re.IGNORECASE,
)


@contextmanager
def damage_reported() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError, zlib.error, EOFError, OSError) as error:
        # gzip, bzip2 and PyArrow report damage as an OSError that has no number.
        if isinstance(error, OSError) and error.errno:
            raise TableError(f"the file cannot be read ({error.strerror})", "Check its path and permissions") from None
        if "too much memory" in str(error):
            fix = "Unpack it with `zstd -d --long=31`"
            raise TableError("the file was compressed with a zstd window of over 128 MB", fix) from None
        detail = " ".join(str(error).split())
        raise TableError(f"the file is damaged or cut short ({detail})", "Copy or export it again") from None


@contextmanager
def unpacked(stream: BufferedReader, members: list[str], depth: int = 0) -> Iterator[BufferedReader]:
    """The content of the one data file, at whose head one can peek. Its names in archives are added to `members`."""
    if depth > _MAX_LAYERS:
        raise TableError(f"the file is packed more than {_MAX_LAYERS} times over", "Unpack it")
    head = stream.peek()
    if unpack := next((unpack for mark, unpack in _COMPRESSIONS.items() if re.match(mark, head)), None):
        layer = unpack(stream)
    elif head.startswith((ZIP, b"PK\x05\x06")):
        layer = _from_zip(stream, members)
    elif re.match(rb"ustar(\x00|  \x00)", head[257:265]):
        layer = _from_tar(stream, members)
    else:
        yield stream
        return
    with layer as inner:
        if isinstance(inner, _Workbook):
            yield inner.stream
        else:
            with unpacked(BufferedReader(inner, HEAD_BYTES), members, depth + 1) as content:
                yield content


@contextmanager
def seekable(stream: BufferedReader) -> Iterator[BufferedReader]:
    """Zip and Parquet files are read from their end, so one that is itself packed goes to a temporary file."""
    if isinstance(stream.raw, FileIO):
        yield stream
        return
    with TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.flush()
        with open(copy.fileno(), "rb", closefd=False) as reader:
            reader.seek(0)
            yield reader


class _Workbook:
    """A zip archive that is itself the data file."""

    def __init__(self, stream: BufferedReader) -> None:
        stream.seek(0)
        self.stream = stream


@contextmanager
def _from_zip(stream: BufferedReader, members: list[str]) -> Iterator[IO[bytes] | _Workbook]:
    with seekable(stream) as file, zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            yield _Workbook(file)
            return
        if {"[Content_Types].xml", "META-INF/manifest.xml", "Index/Document.iwa"} & set(names):
            raise TableError("the file is an office document, but not an xlsx workbook", "Save it as xlsx or CSV")
        names = [name for name in names if not name.endswith("/") and not _NOT_DATA.fullmatch(name)]
        _check_one(names)
        members.append(names[0])
        try:
            member = archive.open(names[0])
        except RuntimeError:
            cause = "the zip archive has a password, or a kind of compression that Python lacks"
            raise TableError(cause, "Unpack it") from None
        with member:
            yield member


@contextmanager
def _from_tar(stream: BufferedReader, members: list[str]) -> Iterator[IO[bytes] | None]:
    """A tar archive has no index, so its other files come to light only after the first has been passed."""
    with tarfile.open(fileobj=stream, mode="r|", bufsize=1 << 16) as archive:
        files = (file for file in archive if file.isfile() and not _NOT_DATA.fullmatch(file.name))
        first = list(islice(files, 1))
        _check_one([file.name for file in first])
        members.append(first[0].name)
        try:
            yield archive.extractfile(first[0])
        except ValueError:
            _check_one([file.name for file in (*first, *islice(files, 20))])
            raise
        _check_one([file.name for file in (*first, *islice(files, 20))])
    # The checksum of a compressed archive is at its very end.
    while stream.read(HEAD_BYTES):
        pass


def _check_one(names: list[str]) -> None:
    if not names:
        raise TableError("the archive holds no data file", "Give the table or the trace itself")
    if len(names) > 1:
        cause = f"the archive holds several files: {listing([quote(name) for name in names])}"
        raise TableError(cause, "Unpack it, and give the one with the table")
