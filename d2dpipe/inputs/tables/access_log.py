"""Access logs of Apache and nginx, in the common and the combined format."""

import re
from collections.abc import Iterator
from io import BufferedReader

import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.log_lines import COUNTED_METHOD, COUNTED_STATUSES, LineAccount, filled_lines, without_query
from d2dpipe.inputs.tables.pieces import read_pieces
from d2dpipe.inputs.tables.sheet import Block, Sheet, as_rows

NAMES = ["client", "time", "method", "path", "status", "bytes", "url"]

# Apache may put the virtual host first. Old logs have requests with no protocol, and with blanks or quotes in the URL.
_START = r'^[ \t]*[^\s,;"]+[^"\t\n]*? \[[^\]\n]+\] +"'
_ENTRY = _START + r'.*" +\d{3} +(\d+|-)(\s|$)'
# The request ends at the first quote that a number follows. A client's own text, further on, may hold anything.
_REQUEST = rf'{COUNTED_METHOD} +[^ "?]([^"]|"+[^ "]|"+ +[^ \d])*"+'
_COUNTED = _START + _REQUEST + rf" +({'|'.join(COUNTED_STATUSES)}) +(\d+|-)(\s|$)"
_STATUS = r'" +(?P<status>\d{3}) +(?P<bytes>\d+|-)(?:\s|$)'
_FIELDS = {
    "client": r"^\s*(?:\S+:\d+ (?P<after_host>\S+) \S+ \S+ \[|(?P<client>\S+))",
    "time": r" \[(?P<time>[^\]]+)\]",
    "method": r'\] +"(?P<method>\S+)',
    "status": _STATUS,
    "bytes": _STATUS,
}


def is_access_log(head: str) -> bool:
    lines = [line[:2000] for line in head[:100_000].splitlines()[:100] if line.strip()]
    return 2 * sum(bool(re.match(_ENTRY, line)) for line in lines) >= len(lines) > 0


def read_access_log(stream: BufferedReader, codec: str) -> Sheet:
    """Only GET requests with the status 200, 206 or 304 are rows."""

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        account = LineAccount()
        for piece in read_pieces(stream, codec, nul=True):
            lines, numbers = filled_lines(piece)
            urls = _counted_urls(lines)
            counted = urls.is_valid().to_numpy(zero_copy_only=False)
            entries = pc.match_substring_regex(lines.filter(~counted), _ENTRY).to_numpy(zero_copy_only=False)
            account.add(len(lines), int(counted.sum()), malformed=numbers[~counted][~entries])
            arrays = [_column(NAMES[at], lines.filter(counted), urls.drop_null()) for at in columns]
            yield Block(as_rows(numbers[counted], arrays, columns, width), numbers[counted], arrays)
        account.report(sheet)

    # The columns are known, so the sample has nothing to tell.
    sheet = Sheet([(1, [""] * len(NAMES))], blocks, ["an access log"], NAMES, item="path")
    return sheet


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
        return without_query(urls)
    groups = pc.extract_regex(lines, _FIELDS[name])
    cells = groups.field(name)
    if name == "client":
        return pc.binary_join_element_wise(groups.field("after_host"), cells, "")
    return pc.replace_substring(cells, "-", "0") if name == "bytes" else cells
