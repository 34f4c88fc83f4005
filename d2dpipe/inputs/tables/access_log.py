"""Access logs of Apache and nginx, in the common and the combined format."""

import re
from collections.abc import Iterator
from io import BufferedReader

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.pieces import Piece, read_pieces
from d2dpipe.inputs.tables.sheet import Block, Sheet, TableError, as_rows

NAMES = ["client", "time", "method", "path", "status", "bytes", "url"]

# Apache may put the virtual host first. Old logs have requests with no protocol, and with blanks or quotes in the URL.
_START = r'^[ \t]*[^\s,;"]+[^"\t\n]*? \[[^\]\n]+\] +"'
_ENTRY = _START + r'.*" +\d{3} +(\d+|-)(\s|$)'
# The request ends at the first quote that a number follows. A client's own text, further on, may hold anything.
_COUNTED = _START + r'GET +[^ "?]([^"]|"+[^ "]|"+ +[^ \d])*"+ +(200|206|304) +(\d+|-)(\s|$)'
_STATUS = r'" +(?P<status>\d{3}) +(?P<bytes>\d+|-)(?:\s|$)'
_FIELDS = {
    "client": r"^\s*(?:\S+:\d+ (?P<after_host>\S+) \S+ \S+ \[|(?P<client>\S+))",
    "time": r" \[(?P<time>[^\]]+)\]",
    "method": r'\] +"(?P<method>\S+)',
    "status": _STATUS,
    "bytes": _STATUS,
}
_MALFORMED_SHARE = 0.01


def is_access_log(head: str) -> bool:
    lines = [line[:2000] for line in head[:100_000].splitlines()[:100] if line.strip()]
    return 2 * sum(bool(re.match(_ENTRY, line)) for line in lines) >= len(lines) > 0


def read_access_log(stream: BufferedReader, codec: str) -> Sheet:
    """Only GET requests with the status 200, 206 or 304 are rows."""

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        n_lines = n_counted = n_malformed = first_malformed = 0
        for piece in read_pieces(stream, codec, nul=True):
            lines, numbers = _filled_lines(piece)
            urls = _counted_urls(lines)
            counted = urls.is_valid().to_numpy(zero_copy_only=False)
            entries = pc.match_substring_regex(lines.filter(~counted), _ENTRY).to_numpy(zero_copy_only=False)
            malformed = numbers[~counted][~entries]
            n_lines, n_counted = n_lines + len(lines), n_counted + int(counted.sum())
            n_malformed, first_malformed = n_malformed + len(malformed), first_malformed or int(malformed[:1].sum())
            arrays = [_column(NAMES[at], lines.filter(counted), urls.drop_null()) for at in columns]
            yield Block(as_rows(numbers[counted], arrays, columns, width), numbers[counted], arrays)
        if not n_counted:
            raise TableError("the access log has no GET request with the status 200, 206 or 304", "Give another log")
        sheet.notes.append(f"lines left out: {n_lines - n_counted:,}")
        if n_malformed:
            fault = f"{n_malformed:,} of {n_lines:,} lines are not log entries, the first being line {first_malformed}"
            sheet.notes.append(fault)
            if n_malformed > _MALFORMED_SHARE * n_lines:
                sheet.doubts.append(f"{fault}. They were left out; mend or delete them")

    # The columns are known, so the sample has nothing to tell.
    sheet = Sheet([(1, [""] * len(NAMES))], blocks, ["an access log"], NAMES, item="path")
    return sheet


def _filled_lines(piece: Piece) -> tuple[pa.Array, np.ndarray]:
    lines = pc.split_pattern(pa.array([piece.text[:-1]]), "\n").flatten()
    filled = pc.not_equal(pc.ascii_trim_whitespace(lines), "").to_numpy(zero_copy_only=False)
    return lines.filter(filled), piece.numbers()[filled]


def _counted_urls(lines: pa.Array) -> pa.Array:
    """The URL of each line that counts, and null for the others."""
    lines = pc.if_else(pc.match_substring_regex(lines, _COUNTED), lines, None)
    # Cutting at a match is several times as fast as capturing a group.
    rest = pc.list_element(pc.split_pattern(lines, ' "GET ', max_splits=1), 1)
    request = pc.list_element(pc.split_pattern(rest, '" ', max_splits=1), 0)
    return pc.list_element(pc.split_pattern(pc.ascii_ltrim_whitespace(request), " HTTP/", max_splits=1), 0)


def _column(name: str, lines: pa.Array, urls: pa.Array) -> pa.Array:
    if name == "url":
        return urls
    if name == "path":
        return pc.list_element(pc.split_pattern(urls, "?", max_splits=1), 0)
    groups = pc.extract_regex(lines, _FIELDS[name])
    cells = groups.field(name)
    if name == "client":
        return pc.binary_join_element_wise(groups.field("after_host"), cells, "")
    return pc.replace_substring(cells, "-", "0") if name == "bytes" else cells
