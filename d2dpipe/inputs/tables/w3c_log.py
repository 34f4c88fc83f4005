"""W3C extended logs, as IIS and CloudFront write them. Each `#Fields:` line names the cells of the lines below it."""

import re
from collections.abc import Iterator
from io import BufferedReader
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.log_lines import COUNTED_METHOD, COUNTED_STATUSES, LineAccount, filled_lines, without_query
from d2dpipe.inputs.tables.pieces import Piece, read_pieces
from d2dpipe.inputs.tables.sheet import BLANKS, Block, Sheet, TableError, as_rows, quote

# A prefix such as cs-, from client to server, tells a log from a table whose header is a comment.
_LOG_FIELDS = re.compile(r"(?im)^\ufeff?#Fields:([^\r\n]*\b(?:c|s|cs|sc)-\w[^\r\n]*)")
_CELL = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+')
_SOURCES = {
    "client": ("c-ip",),
    "method": ("cs-method",),
    "path": ("cs-uri-stem", "cs-uri-path", "cs-uri"),
    "status": ("sc-status",),
    "bytes": ("sc-bytes",),
    "url": ("cs-uri", "cs-uri-stem", "cs-uri-path"),
}
"""For each column of an access log, the fields that can give it."""


def is_w3c_log(head: str) -> bool:
    return bool(_LOG_FIELDS.search(head.replace("\r", "\n")))


def read_w3c_log(stream: BufferedReader, codec: str, head: str) -> Sheet:
    """The columns are the first fields, and then those of an access log. The same requests count as in that."""
    stated = _LOG_FIELDS.search(head.replace("\r", "\n"))
    assert stated
    fields = stated[1].lower().split()
    names = fields + [name for name in _SOURCES if name not in fields and _source(name, fields)]

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        account = LineAccount()
        for section in _sections(read_pieces(stream, codec, nul=True)):
            entries, is_entry = _entries(section)
            counted = _counted(entries, section, sheet.doubts)
            numbers = section.numbers[is_entry][counted]
            account.add(len(section.lines), len(numbers), section.numbers[~is_entry])
            if len(numbers):
                requests = entries.filter(counted)
                arrays = [_column(names[at], requests, section) for at in columns]
                yield Block(as_rows(numbers, arrays, columns, width), numbers, arrays)
        account.report(sheet)

    # The columns are known, so the sample has nothing to tell.
    item = "path" if "path" in names else None
    sheet = Sheet([(1, [""] * len(names))], blocks, ["a W3C log"], names, item=item, separator=BLANKS)
    return sheet


class _Section(NamedTuple):
    """Lines with their numbers, and the `fields` that the line `fields_row` gave them."""

    lines: pa.Array
    numbers: np.ndarray
    fields: list[str]
    fields_row: int


def _sections(pieces: Iterator[Piece]) -> Iterator[_Section]:
    """The stretches between the directives, which begin with `#`."""
    fields: list[str] = []
    fields_row = 0
    for piece in pieces:
        # A server that crashes leaves its log padded with NUL characters.
        lines, numbers = filled_lines(piece._replace(text=piece.text.replace("\0", "")))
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
    if pc.any(pc.match_substring(section.lines, "\t")).as_py():
        cells = pc.split_pattern(section.lines, "\t")
    elif pc.any(pc.match_substring_regex(section.lines, '(^| )"')).as_py():
        rows = [[cell.strip('"') for cell in _CELL.findall(line)] for line in section.lines.to_pylist()]
        cells = pa.array(rows, pa.list_(pa.string()))
    else:
        cells = pc.ascii_split_whitespace(section.lines)
    is_entry = pc.list_value_length(cells).to_numpy() == len(section.fields)
    return cells.filter(is_entry), is_entry


def _counted(entries: pa.Array, section: _Section, doubts: list[str]) -> np.ndarray:
    """Which entries are successful GET requests, as far as the fields can tell."""
    counted = np.ones(len(entries), bool)
    for field, allowed in ("cs-method", [COUNTED_METHOD]), ("sc-status", COUNTED_STATUSES):
        doubt = f"the log lacks the field {field}, so failed requests or uploads may have been counted. Log that field"
        if field in section.fields:
            counted &= pc.is_in(_column(field, entries, section), pa.array(allowed)).to_numpy(zero_copy_only=False)
        elif len(entries) and doubt not in doubts:
            doubts.append(doubt)
    return counted


def _source(name: str, fields: list[str]) -> str | None:
    return next((field for field in (name, *_SOURCES.get(name, ())) if field in fields), None)


def _column(name: str, entries: pa.Array, section: _Section) -> pa.Array:
    source = _source(name, section.fields)
    if source is None:
        fix = "Name a field that the whole log has, or cut the log at this line"
        raise TableError(f"the fields change here, and no longer include {quote(name)}", fix, section.fields_row)
    cells = pc.list_element(entries, section.fields.index(source))
    if name == "path":
        return without_query(cells)
    if name == "url" and source != "cs-uri" and "cs-uri-query" in section.fields:
        queries = _column("cs-uri-query", entries, section)
        return pc.if_else(pc.equal(queries, "-"), cells, pc.binary_join_element_wise(cells, queries, "?"))
    return pc.replace_substring(cells, "-", "0") if source == "sc-bytes" else cells
