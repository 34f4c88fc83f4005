"""Telling the separator of delimited text from its first lines, and from the columns that the user asks for."""

import csv
import re
from collections import Counter
from itertools import groupby

from d2dpipe.inputs.tables.header import COMMENT, named_header
from d2dpipe.inputs.tables.hints import Hints
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import BLANKS, TableError

ONE_COLUMN = "\x1f"

# In order of preference: a comma is the likeliest to be part of a name or a number.
_OF_SPREADSHEETS = "\t;,|"
_OF_TRACES = ("::", BLANKS)
_IPV6 = re.compile(r"\b([23][\da-f]{3}:([\da-f]{1,4}:)+|fe80:):|(?<!\S)::(1\b|ffff:)", re.IGNORECASE)
_NEARLY_ALL = 0.9
# From here on, a number that stands for a column is likelier to be its name, such as a year.
_NO_POSITION = 100
_KEYS = {BLANKS: "space", "::": "'::'", "|": "'|'"}
_WORDS = {ONE_COLUMN: "one column", BLANKS: "separated by blanks", "\t": "separated by tabs"}


def describe(separator: str) -> str:
    return _WORDS.get(separator, f"separated by {separator!r}")


def split(line: str, separator: str) -> list[str]:
    """A line's cells, with no regard for quotes."""
    return re.split("[ \t]+", line.strip(BLANKS)) if separator == BLANKS else line.split(separator)


def find_separator(lines: list[str], hints: Hints) -> str:
    """`lines` are not blank. A spreadsheet's separator is preferred, as names often have blanks in them."""
    usual = _spreadsheet_separator(lines, hints)
    if names := hints.names():
        for separator in (usual, *_OF_TRACES, *_OF_SPREADSHEETS, ONE_COLUMN):
            if named_header(list(enumerate(_parse(lines[:100], separator))), names) is not None:
                return separator
    needed = max((position for position in hints.positions() if position < _NO_POSITION), default=0)
    lines = [line for line in lines if not COMMENT.match(line)] or lines
    if usual == ONE_COLUMN:
        return _trace_separator(lines, needed, hints)
    if all(re.match(r"\d+::", line) for line in lines):
        return "::"
    return _tab_or_blanks(lines, needed) if usual == "\t" else _unless_within_names(usual, lines, needed, hints)


def _tab_or_blanks(lines: list[str], needed: int) -> str:
    """A trace may have both tabs and blanks between its columns."""
    by_tabs, by_blanks = _parse(lines, "\t"), _parse(lines, BLANKS)
    if not needed or not _is_regular(by_blanks):
        return "\t"
    several_numbers = (
        any(len(parts := cell.split()) > 1 and all(map(is_number, parts)) and not is_number(cell) for cell in cells)
        for cells in by_tabs
    )
    return BLANKS if needed > max(map(len, by_tabs)) or 2 * sum(several_numbers) > len(lines) else "\t"


def _unless_within_names(usual: str, lines: list[str], needed: int, hints: Hints) -> str:
    """A comma or a bar may be part of the names in a trace, as in a URL. Where both readings fit, the user must say."""
    rows = _parse(lines, usual)
    is_padded = all(f"{usual} " in line for line in lines[1:])
    if _share_with_numbers(rows) >= 0.5 and (is_padded or not (needed and hints.is_trace)):
        return usual
    for separator in ("|", *_OF_TRACES) if needed else _OF_TRACES:
        rival = _parse(lines, separator)
        # Names and times have blanks in them far more often than bars.
        likely = (needed and separator != BLANKS) or _share_with_numbers(rival) >= 0.5
        if separator != usual and _is_regular(rival) and likely and needed <= max(map(len, rival)):
            if not _is_regular(rows) or needed > max(map(len, rows)):
                return separator
            if needed:
                fix = f"Give `separator: '{usual}'` or `separator: {_KEYS[separator]}`"
                raise TableError(f"the columns may be {describe(usual)} or {describe(separator)}", fix)
    return usual


def _spreadsheet_separator(lines: list[str], hints: Hints) -> str:
    # A lone column has no separator to make a spreadsheet quote 0,5 or 1,234.
    only_numbers = all(map(is_number, lines[1:])) and not any(1 < at < _NO_POSITION for at in hints.positions())
    if only_numbers and ("," not in lines[0] or (hints.decimal and is_number(lines[0]))):
        return ONE_COLUMN
    longest_runs = {}
    for separator in _OF_SPREADSHEETS:
        is_split = [len(cells) > 1 for cells in _parse(lines, separator)]
        if 4 * sum(is_split) > len(is_split) or (any(is_split[:1]) and any(is_split[-1:])):
            # The true separator splits the header too, so its run is longer than that of a decimal comma.
            longest_runs[separator] = max(sum(run) for _, run in groupby(is_split))
    best = max(longest_runs, key=longest_runs.__getitem__, default=ONE_COLUMN)
    if best == hints.decimal and '"' not in "".join(lines) and _is_regular(_parse(lines, BLANKS)):
        return BLANKS
    return best


def _trace_separator(lines: list[str], needed: int, hints: Hints) -> str:
    """For lines that no spreadsheet's separator splits: they are one column, or columns between `::` or blanks."""
    if needed < 2 and not hints.is_trace and 2 * sum(is_number(line.strip('" ')) for line in lines) >= len(lines):
        return ONE_COLUMN
    for separator in _OF_TRACES:
        rows = _parse(lines, separator)
        if 2 * sum(len(cells) > 1 for cells in rows) <= len(rows):
            continue
        if needed > 1 or 2 * sum(cells[0].isdecimal() for cells in rows) > len(rows):
            return separator
        if _is_regular(rows):
            # An id such as user::7 ends in a number too.
            if needed == 0 or (separator == BLANKS and _share_with_numbers(rows) >= 0.5):
                return separator
            fix = f"Give `separator: {_KEYS[separator]}` for columns, or `separator: tab` to take each line whole"
            raise TableError("each line may be one name or several columns", fix)
    return ONE_COLUMN


def _parse(lines: list[str], separator: str) -> list[list[str]]:
    if separator == BLANKS:
        # A comment's mark belongs to the name that follows it.
        cells = (re.findall(r'"[^"]*"(?!\S)|[^ \t]+', COMMENT.sub("", line)) for line in lines)
        return [[cell.strip('"') for cell in row] or [""] for row in cells]
    if len(separator) > 1:
        return [[cell.strip('"') for cell in split(_IPV6.sub("address", line), separator)] for line in lines]
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [split(line, separator) for line in lines]


def _is_regular(rows: list[list[str]]) -> bool:
    width, n_rows = Counter(map(len, rows)).most_common(1)[0]
    return width > 1 and n_rows >= _NEARLY_ALL * len(rows)


def _share_with_numbers(rows: list[list[str]]) -> float:
    return sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows) / len(rows)
