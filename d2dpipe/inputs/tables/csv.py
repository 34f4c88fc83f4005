"""CSV, TSV and other delimited text.

PyArrow parses it, and Python's csv module the pieces that are irregular. The separator is told from the first lines,
and from the columns that the user asks for.
"""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import BufferedReader
from itertools import chain, groupby, islice
from statistics import mode

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from d2dpipe.inputs.keys import Hints
from d2dpipe.inputs.tables.header import COMMENT, named_header
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import BLANKS, SAMPLE_ROWS, Block, Row, Sheet, TableError
from d2dpipe.inputs.tables.text import MAX_LINE, TextPiece, look_ahead, pieces_below, read_pieces

_SEP_LINE = re.compile(r'"?sep=([^"\n])"?[ \t,;]*(?=\n)', re.IGNORECASE)
_QUOTED = r'"(?:[^"\n]|"")*"'

_ONE_COLUMN = "\x1f"

# In order of preference: a comma is the likeliest to be part of a name or a number.
_OF_SPREADSHEETS = "\t;,|"
_OF_TRACES = ("::", BLANKS)
_IPV6 = re.compile(r"\b([23][\da-f]{3}:([\da-f]{1,4}:)+|fe80:):|(?<!\S)::(1\b|ffff:)", re.IGNORECASE)
_NEARLY_ALL = 0.9
# From here on, a number that stands for a column is likelier to be its name, such as a year.
_NO_POSITION = 100
_KEYS = {BLANKS: "space", "::": "'::'", "|": "'|'"}
_WORDS = {_ONE_COLUMN: "one column", BLANKS: "separated by blanks", "\t": "separated by tabs"}


def read_delimited(stream: BufferedReader, codec: str, hints: Hints) -> Sheet:
    pieces = pieces_below(read_pieces(stream, codec), hints.skip)
    separator = BLANKS if hints.separator == "space" else hints.separator
    top = list(islice(pieces, 1))
    if top and (stated := _SEP_LINE.match(top[0].text)):
        separator, top[0] = separator or stated[1], top[0]._replace(text=top[0].text[stated.end() :])
    head, pieces = look_ahead(chain(top, pieces))
    lines = [line for line in islice(chain.from_iterable(map(TextPiece.lines, head)), SAMPLE_ROWS) if line.strip()]
    if not lines:
        return Sheet([], lambda columns, width: iter(()), [])
    separator = separator or _find_separator([line.rstrip() for line in lines], hints)
    dialect = _Dialect.of(lines, separator, first_line=hints.skip + 1)

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        plain = map(dialect.simplify, pieces)
        for piece in plain:
            yield Block(dialect.rows(piece, plain), piece.numbers(), dialect.columns(piece, columns, width))

    sample: list[Row] = []
    first = map(dialect.simplify, head)
    try:
        sample.extend(islice((row for piece in first for row in dialect.rows(piece, first)), SAMPLE_ROWS))
    except TableError:
        # The head may end within a quoted cell. A true fault is met again when the whole file is read.
        if len(sample) < 100:
            raise
    return Sheet(sample, blocks, [_describe(dialect.separator)], separator=dialect.separator)


@dataclass(frozen=True)
class _Dialect:
    """Both parsers split at one ASCII character, the `delimiter`. `width` is that of most lines."""

    separator: str
    delimiter: str
    has_quoting: bool
    width: int
    first_line: int

    @classmethod
    def of(cls, lines: list[str], separator: str, first_line: int) -> "_Dialect":
        width = mode(len(_split(line, separator)) for line in lines)
        if len(separator) == 1 and separator.isascii() and separator != " ":
            return cls(separator, separator, True, width, first_line)
        # In most traces a quote is part of a name, as in Wikipedia's "Heroes". R and pandas do quote their cells.
        quoted = [re.sub(_QUOTED, "x", line) for line in lines]
        widths = {len(_split(line, separator)) for line in lines}, {len(_split(line, separator)) for line in quoted}
        always = all('"' in line for line in lines[1:]) or lines[0].startswith('"')
        return cls(separator, _ONE_COLUMN, always or len(widths[1]) < len(widths[0]), width, first_line)

    def simplify(self, piece: TextPiece) -> TextPiece:
        """The piece with the delimiter in place of the separator."""
        text, separator = piece.text, self.separator
        if separator == self.delimiter:
            return piece
        if separator == BLANKS and piece.first == self.first_line:
            # A comment's mark is no column: `# time id size` has three.
            text = re.sub(f"(?m){COMMENT.pattern}", lambda mark: mark[0].rstrip(BLANKS) + "\xa0", text)
        if self.has_quoting and '"' in text:
            text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text) if separator == BLANKS else text
            between = "[ \t]+" if separator == BLANKS else re.escape(separator)
            return piece._replace(text=re.sub(f"({_QUOTED})|{between}", lambda cell: cell[1] or _ONE_COLUMN, text))
        if separator == BLANKS:
            text, separator = text.replace("\t", " "), " "
            while "  " in text:
                text = text.replace("  ", " ")
            text = text.replace(" \n", "\n").replace("\n ", "\n").removeprefix(" ")
        return piece._replace(text=text.replace(separator, _ONE_COLUMN))

    def columns(self, piece: TextPiece, columns: list[int], width: int) -> list[pa.Array] | None:
        """None unless every line is one row of `width` cells."""
        text, n_rows = piece.text, piece.length
        if self.has_quoting and '"' in text:
            # PyArrow would not see a quote that follows padding, nor miss the closing one of the last line.
            if pc.match_substring_regex(text, rf'(?m)(^|\x{ord(self.delimiter):02x}) +"').as_py():
                return None
            text, n_rows = text + self.delimiter * (width - 1) + "\n", n_rows + 1
        raw, names = text.encode(), [str(column) for column in columns]
        with suppress(pa.ArrowInvalid):
            table = arrow_csv.read_csv(
                pa.BufferReader(raw),
                arrow_csv.ReadOptions(
                    use_threads=False, block_size=len(raw) + 1, column_names=[*map(str, range(width))]
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter, quote_char=self.has_quoting and '"', ignore_empty_lines=False
                ),
                arrow_csv.ConvertOptions(
                    check_utf8=False, include_columns=names, column_types=dict.fromkeys(names, pa.string())
                ),
            )
            if table.num_rows == n_rows:
                return [column.combine_chunks()[: piece.length] for column in table.columns]
        return None

    def rows(self, piece: TextPiece, later: Iterator[TextPiece]) -> Iterator[Row]:
        """The rows that are not blank. A quoted cell that is still open carries on into the later pieces."""
        lines, number = deque(piece.lines()), piece.first
        while lines:
            if self.has_quoting and '"' in lines[0]:
                cells, length = self._quoted_row(lines, later, number)
            else:
                cells, length = lines.popleft().split(self.delimiter), 1
            if "".join(cells).strip():
                yield number, cells
            number += length

    def _quoted_row(self, lines: deque[str], later: Iterator[TextPiece], number: int) -> tuple[list[str], int]:
        """Take one row from `lines`, and give its cells and the number of its lines."""
        taken: list[str] = []

        def feed() -> Iterator[str]:
            size = 0
            while size < 8 * MAX_LINE:
                if not lines:
                    if (piece := next(later, None)) is None:
                        return
                    lines.extend(piece.lines())
                taken.append(lines.popleft())
                size += len(taken[-1]) + 1
                yield taken[-1] + "\n"
            raise csv.Error

        cells = None
        with suppress(csv.Error):
            cells = next(csv.reader(feed(), delimiter=self.delimiter, skipinitialspace=True))
        if cells and len(taken) > 1 and not _is_closed(cells, "\n".join(taken)):
            cells = None
        # Many programs write TSV with no quoting, so that a quote at the start of a name means nothing.
        bare = taken[0].split("\t")
        if self.delimiter == "\t" and (cells is None or "\t" in "".join(cells)) and len(bare) == self.width:
            lines.extendleft(reversed(taken[1:]))
            return bare, 1
        if cells is None:
            fix = 'Close it; a quote that is part of a name is written twice, as in "12"" single"'
            raise TableError("a quote opens in this row and is not closed", fix, number)
        return cells, len(taken)


def _is_closed(cells: list[str], text: str) -> bool:
    """Whether each cell of several lines is quoted by the rules, as a stray quote would swallow the rows below it."""
    spellings = (cell.replace('"', '""') for cell in cells if "\n" in cell)
    return all(f'"{cell}"' in text or f'"{cell.rstrip(BLANKS)}"' in text for cell in spellings)


def _find_separator(lines: list[str], hints: Hints) -> str:
    """`lines` are not blank. A spreadsheet's separator is preferred, as names often have blanks in them."""
    usual = _spreadsheet_separator(lines, hints)
    if names := hints.names():
        for separator in (usual, *_OF_TRACES, *_OF_SPREADSHEETS, _ONE_COLUMN):
            if named_header(list(enumerate(_parse(lines[:100], separator))), names) is not None:
                return separator
    needed = max((position for position in hints.positions() if position < _NO_POSITION), default=0)
    lines = [line for line in lines if not COMMENT.match(line)] or lines
    if usual == _ONE_COLUMN:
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
                raise TableError(f"the columns may be {_describe(usual)} or {_describe(separator)}", fix)
    return usual


def _spreadsheet_separator(lines: list[str], hints: Hints) -> str:
    # A lone column has no separator to make a spreadsheet quote 0,5 or 1,234.
    only_numbers = all(map(is_number, lines[1:])) and not any(1 < at < _NO_POSITION for at in hints.positions())
    if only_numbers and ("," not in lines[0] or (hints.decimal and is_number(lines[0]))):
        return _ONE_COLUMN
    longest_runs = {}
    for separator in _OF_SPREADSHEETS:
        is_split = [len(cells) > 1 for cells in _parse(lines, separator)]
        if 4 * sum(is_split) > len(is_split) or (any(is_split[:1]) and any(is_split[-1:])):
            # The true separator splits the header too, so its run is longer than that of a decimal comma.
            longest_runs[separator] = max(sum(run) for _, run in groupby(is_split))
    best = max(longest_runs, key=longest_runs.__getitem__, default=_ONE_COLUMN)
    if best == hints.decimal and '"' not in "".join(lines) and _is_regular(_parse(lines, BLANKS)):
        return BLANKS
    return best


def _trace_separator(lines: list[str], needed: int, hints: Hints) -> str:
    """For lines that no spreadsheet's separator splits: they are one column, or columns between `::` or blanks."""
    if needed < 2 and not hints.is_trace and 2 * sum(is_number(line.strip('" ')) for line in lines) >= len(lines):
        return _ONE_COLUMN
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
    return _ONE_COLUMN


def _describe(separator: str) -> str:
    return _WORDS.get(separator, f"separated by {separator!r}")


def _split(line: str, separator: str) -> list[str]:
    """A line's cells, with no regard for quotes."""
    return re.split("[ \t]+", line.strip(BLANKS)) if separator == BLANKS else line.split(separator)


def _parse(lines: list[str], separator: str) -> list[list[str]]:
    if separator == BLANKS:
        # A comment's mark belongs to the name that follows it.
        cells = (re.findall(r'"[^"]*"(?!\S)|[^ \t]+', COMMENT.sub("", line)) for line in lines)
        return [[cell.strip('"') for cell in row] or [""] for row in cells]
    if len(separator) > 1:
        return [[cell.strip('"') for cell in _split(_IPV6.sub("address", line), separator)] for line in lines]
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [_split(line, separator) for line in lines]


def _is_regular(rows: list[list[str]]) -> bool:
    width, n_rows = Counter(map(len, rows)).most_common(1)[0]
    return width > 1 and n_rows >= _NEARLY_ALL * len(rows)


def _share_with_numbers(rows: list[list[str]]) -> float:
    return sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows) / len(rows)
