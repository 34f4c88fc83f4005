"""Logs of requests, which name their own columns.

- Apache and nginx write access logs, in the common or the combined format.
- IIS and CloudFront write W3C extended logs, in which each `#Fields:` line names the cells of the lines below it.
- libCacheSim's oracleGeneral traces are binary, with a record of 24 bytes for each request.

Of a web server's log, only GET requests with the status 200, 206 or 304 are rows.
"""

import re
from collections.abc import Callable, Iterator
from io import BufferedReader
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.sheet import BLANKS, Block, Sheet, TableError, quote
from d2dpipe.inputs.tables.text import TextPiece, pieces_below, read_pieces

_COUNTED_METHOD = "GET"
_COUNTED_STATUSES = ("200", "206", "304")
_TOLERATED_MALFORMED_SHARE = 0.01

_ACCESS_LOG_COLUMNS = ["client", "time", "method", "path", "status", "bytes", "url"]

# Apache may put the virtual host first. Old logs have requests with no protocol, and with blanks or quotes in the URL.
_START = r'^[ \t]*[^\s,;"]+[^"\t\n]*? \[[^\]\n]+\] +"'
_ENTRY = _START + r'.*" +\d{3} +(\d+|-)(\s|$)'
# The request ends at the first quote that a number follows. A client's own text, further on, may hold anything.
_REQUEST = rf'{_COUNTED_METHOD} +[^ "?]([^"]|"+[^ "]|"+ +[^ \d])*"+'
_COUNTED = _START + _REQUEST + rf" +({'|'.join(_COUNTED_STATUSES)}) +(\d+|-)(\s|$)"
_STATUS = r'" +(?P<status>\d{3}) +(?P<bytes>\d+|-)(?:\s|$)'
_ACCESS_LOG_FIELDS = {
    "client": r"^\s*(?:\S+:\d+ (?P<after_host>\S+) \S+ \S+ \[|(?P<client>\S+))",
    "time": r" \[(?P<time>[^\]]+)\]",
    "method": r'\] +"(?P<method>\S+)',
    "status": _STATUS,
    "bytes": _STATUS,
}

# A prefix such as cs-, from client to server, tells a log from a table whose header is a comment.
_W3C_FIELDS_LINE = re.compile(r"(?im)^\ufeff?#Fields:([^\r\n]*\b(?:c|s|cs|sc)-\w[^\r\n]*)")
_W3C_CELL = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+')
_W3C_CELL_WITH_TABS = re.compile(r'"(?:[^"]|"")*"(?!\S)|[^ ]+')
_W3C_SOURCES = {
    "client": ("c-ip",),
    "method": ("cs-method",),
    "path": ("cs-uri-stem", "cs-uri-path", "cs-uri"),
    "status": ("sc-status",),
    "bytes": ("sc-bytes",),
    "url": ("cs-uri", "cs-uri-stem", "cs-uri-path"),
}
"""For each column of an access log, the fields that can give it."""

_ORACLE_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next_access", "<i8")])
_RECORDS_AT_A_TIME = 1 << 16


def is_access_log(head: str) -> bool:
    lines = [line[:2000] for line in head[:100_000].splitlines()[:100] if line.strip()]
    return 2 * sum(bool(re.match(_ENTRY, line)) for line in lines) >= len(lines) > 0


def read_access_log(stream: BufferedReader, codec: str, skip: int) -> Sheet:
    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        account = _LineAccount()
        for piece in pieces_below(read_pieces(stream, codec, nul=True), skip):
            lines, numbers = _filled_lines(piece)
            urls = _counted_urls(lines)
            counted = urls.is_valid().to_numpy(zero_copy_only=False)
            entries = pc.match_substring_regex(lines.filter(~counted), _ENTRY).to_numpy(zero_copy_only=False)
            account.add(len(lines), int(counted.sum()), malformed=numbers[~counted][~entries])
            names = [_ACCESS_LOG_COLUMNS[at] for at in columns]
            arrays = [_access_log_column(name, lines.filter(counted), urls.drop_null()) for name in names]
            yield Block.of(numbers[counted], arrays, columns, width)
        account.report(sheet)

    sheet = _log_sheet("an access log", _ACCESS_LOG_COLUMNS, blocks, item="path")
    return sheet


def _counted_urls(lines: pa.Array) -> pa.Array:
    """The URL of each line that counts, and null for the others."""
    lines = pc.if_else(pc.match_substring_regex(lines, _COUNTED), lines, None)
    # Cutting at a match is several times as fast as capturing a group.
    rest = pc.list_element(pc.split_pattern(lines, ' "GET ', max_splits=1), 1)
    request = pc.list_element(pc.split_pattern(rest, '" ', max_splits=1), 0)
    return pc.list_element(pc.split_pattern(pc.ascii_ltrim_whitespace(request), " HTTP/", max_splits=1), 0)


def _access_log_column(name: str, lines: pa.Array, urls: pa.Array) -> pa.Array:
    if name == "url":
        return urls
    if name == "path":
        return _without_query(urls)
    groups = pc.extract_regex(lines, _ACCESS_LOG_FIELDS[name])
    cells = groups.field(name)
    if name == "client":
        return pc.binary_join_element_wise(groups.field("after_host"), cells, "")
    return pc.replace_substring(cells, "-", "0") if name == "bytes" else cells


def is_w3c_log(head: str) -> bool:
    return bool(_W3C_FIELDS_LINE.search(head.replace("\r", "\n")))


def read_w3c_log(stream: BufferedReader, codec: str, head: str, skip: int) -> Sheet:
    """The columns are the first fields, and then those of an access log. The same requests count as in that."""
    stated = _W3C_FIELDS_LINE.search(head.replace("\r", "\n"))
    assert stated
    fields = stated[1].lower().split()
    names = fields + [name for name in _W3C_SOURCES if name not in fields and _source(name, fields)]

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        account = _LineAccount()
        for section in _sections(pieces_below(read_pieces(stream, codec, nul=True), skip)):
            entries, is_entry = _entries(section)
            counted = _counted_entries(entries, section, sheet.warnings)
            numbers = section.numbers[is_entry][counted]
            account.add(len(section.lines), len(numbers), section.numbers[~is_entry])
            if len(numbers):
                requests = entries.filter(counted)
                arrays = [_w3c_column(names[at], requests, section) for at in columns]
                yield Block.of(numbers, arrays, columns, width)
        account.report(sheet)

    item = "path" if "path" in names else None
    sheet = _log_sheet("a W3C log", names, blocks, item, separator=BLANKS)
    return sheet


class _Section(NamedTuple):
    """Lines with their numbers, and the `fields` that the line `fields_row` gave them."""

    lines: pa.Array
    numbers: np.ndarray
    fields: list[str]
    fields_row: int


def _sections(pieces: Iterator[TextPiece]) -> Iterator[_Section]:
    """The stretches between the directives, which begin with `#`."""
    fields: list[str] = []
    fields_row = 0
    for piece in pieces:
        # A server that crashes leaves its log padded with NUL characters.
        lines, numbers = _filled_lines(piece._replace(text=piece.text.replace("\0", "")))
        lines = pc.ascii_trim_whitespace(lines)
        start = 0
        for at in np.flatnonzero(pc.starts_with(lines, "#").to_numpy(zero_copy_only=False)).tolist():
            if at > start:
                yield _Section(lines[start:at], numbers[start:at], fields, fields_row)
            directive, _, rest = lines[at].as_py().lower().partition(":")
            if directive == "#fields":
                fields = rest.split()
                fields_row = int(numbers[at])
            start = at + 1
        if start < len(lines):
            yield _Section(lines[start:], numbers[start:], fields, fields_row)


def _entries(section: _Section) -> tuple[pa.Array, np.ndarray]:
    """The cells of each line that has one for every field, and which lines those are."""
    n_tabs = pc.sum(pc.count_substring(section.lines, "\t")).as_py()
    n_separators = len(section.lines) * (len(section.fields) - 1)
    if 2 * n_tabs > n_separators:
        cells = pc.split_pattern(section.lines, "\t")
    elif n_tabs or pc.any(pc.match_substring_regex(section.lines, '(^| )"')).as_py():
        rows = [_w3c_cells(line, len(section.fields)) for line in section.lines.to_pylist()]
        cells = pa.array(rows, pa.list_(pa.string()))
    else:
        cells = pc.ascii_split_whitespace(section.lines)
    is_entry = pc.list_value_length(cells).to_numpy() == len(section.fields)
    return cells.filter(is_entry), is_entry


def _w3c_cells(line: str, n_fields: int) -> list[str]:
    """A tab may be part of a cell, such as a client's own text, or may stand between two cells."""
    if line.count("\t") == n_fields - 1:
        return line.split("\t")
    cells = _W3C_CELL_WITH_TABS.findall(line)
    if len(cells) != n_fields:
        cells = _W3C_CELL.findall(line)
    return [cell.strip('"\t') for cell in cells]


def _counted_entries(entries: pa.Array, section: _Section, warnings: list[str]) -> np.ndarray:
    """Which entries are successful GET requests, as far as the fields can tell."""
    counted = np.ones(len(entries), bool)
    for field, allowed in ("cs-method", [_COUNTED_METHOD]), ("sc-status", _COUNTED_STATUSES):
        warning = (
            f"the log lacks the field {field}, so failed requests or uploads may have been counted. Log that field"
        )
        if field in section.fields:
            counted &= pc.is_in(_w3c_column(field, entries, section), pa.array(allowed)).to_numpy(zero_copy_only=False)
        elif len(entries) and warning not in warnings:
            warnings.append(warning)
    return counted


def _source(name: str, fields: list[str]) -> str | None:
    return next((field for field in (name, *_W3C_SOURCES.get(name, ())) if field in fields), None)


def _w3c_column(name: str, entries: pa.Array, section: _Section) -> pa.Array:
    source = _source(name, section.fields)
    if source is None:
        fix = "Name a field that the whole log has, or cut the log at this line"
        raise TableError(f"the fields change here, and no longer include {quote(name)}", fix, section.fields_row)
    cells = pc.list_element(entries, section.fields.index(source))
    if name == "path":
        return _without_query(cells)
    if name == "url" and source != "cs-uri" and "cs-uri-query" in section.fields:
        queries = _w3c_column("cs-uri-query", entries, section)
        return pc.if_else(pc.equal(queries, "-"), cells, pc.binary_join_element_wise(cells, queries, "?"))
    return pc.replace_substring(cells, "-", "0") if source == "sc-bytes" else cells


def may_be_oracle_general(head: bytes) -> bool:
    """False for text. The position of a next access has zero bytes, or is −1."""
    return b"\0" in head or b"\xff" * 8 in head


def read_oracle_general(stream: BufferedReader) -> Sheet:
    names = list(_ORACLE_RECORD.names or ())

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        first = 1
        while raw := stream.read(_RECORDS_AT_A_TIME * _ORACLE_RECORD.itemsize):
            if extra := len(raw) % _ORACLE_RECORD.itemsize:
                cause = f"the file is cut short or is no oracleGeneral trace: its last record has {extra} of 24 bytes"
                raise TableError(cause, "Copy it again")
            records = np.frombuffer(raw, _ORACLE_RECORD)
            arrays = [pa.array(records[names[at]].copy()) for at in columns]
            yield Block.of(np.arange(first, first + len(records)), arrays, columns, width)
            first += len(records)

    return _log_sheet("an oracleGeneral trace", names, blocks, item="id")


def _log_sheet(
    kind: str,
    names: list[str],
    blocks: Callable[[list[int], int], Iterator[Block]],
    item: str | None,
    separator: str = "",
) -> Sheet:
    """A log's columns are known, so its sample has nothing to tell."""
    return Sheet([(1, [""] * len(names))], blocks, [kind], names, item=item, separator=separator)


def _filled_lines(piece: TextPiece) -> tuple[pa.Array, np.ndarray]:
    """The lines that are not blank, and their numbers."""
    lines = pc.split_pattern(pa.array([piece.text[:-1]]), "\n").flatten()
    filled = pc.not_equal(pc.ascii_trim_whitespace(lines), "").to_numpy(zero_copy_only=False)
    return lines.filter(filled), piece.numbers()[filled]


def _without_query(urls: pa.Array) -> pa.Array:
    return pc.list_element(pc.split_pattern(urls, "?", max_splits=1), 0)


class _LineAccount:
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
        """Add the account to the sheet's notes and warnings, once the whole log is read."""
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
            sheet.warnings.append(f"{fault}. They were left out; mend or delete them")
