"""CSV, TSV and other delimited text. PyArrow parses it, and the csv module the pieces that are irregular."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import BufferedReader
from itertools import chain, islice
from statistics import mode

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from d2dpipe.inputs.tables.header import COMMENT
from d2dpipe.inputs.tables.hints import Hints
from d2dpipe.inputs.tables.pieces import MAX_LINE, Piece, look_ahead, read_pieces
from d2dpipe.inputs.tables.separators import ONE_COLUMN, describe, find_separator, split
from d2dpipe.inputs.tables.sheet import BLANKS, SAMPLE_ROWS, Block, Row, Sheet, TableError

_SEP_LINE = re.compile(r'"?sep=([^"\n])"?[ \t,;]*(?=\n)', re.IGNORECASE)
_QUOTED = r'"(?:[^"\n]|"")*"'


def read_delimited(stream: BufferedReader, codec: str, hints: Hints) -> Sheet:
    pieces = read_pieces(stream, codec)
    separator = BLANKS if hints.separator == "space" else hints.separator
    top = list(islice(pieces, 1))
    if top and (stated := _SEP_LINE.match(top[0].text)):
        separator, top[0] = separator or stated[1], top[0]._replace(text=top[0].text[stated.end() :])
    head, pieces = look_ahead(chain(top, pieces))
    lines = [line for line in islice(chain.from_iterable(map(Piece.lines, head)), SAMPLE_ROWS) if line.strip()]
    if not lines:
        return Sheet([], lambda columns, width: iter(()), [])
    dialect = _Dialect.of(lines, separator or find_separator([line.rstrip() for line in lines], hints))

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
    return Sheet(sample, blocks, [describe(dialect.separator)], separator=dialect.separator)


@dataclass(frozen=True)
class _Dialect:
    """Both parsers split at one ASCII character, the `delimiter`. `width` is that of most lines."""

    separator: str
    delimiter: str
    has_quoting: bool
    width: int

    @classmethod
    def of(cls, lines: list[str], separator: str) -> "_Dialect":
        width = mode(len(split(line, separator)) for line in lines)
        if len(separator) == 1 and separator.isascii() and separator != " ":
            return cls(separator, separator, True, width)
        # In most traces a quote is part of a name, as in Wikipedia's "Heroes". R and pandas do quote their cells.
        quoted = [re.sub(_QUOTED, "x", line) for line in lines]
        widths = {len(split(line, separator)) for line in lines}, {len(split(line, separator)) for line in quoted}
        always = all('"' in line for line in lines[1:]) or lines[0].startswith('"')
        return cls(separator, ONE_COLUMN, always or len(widths[1]) < len(widths[0]), width)

    def simplify(self, piece: Piece) -> Piece:
        """The piece with the delimiter in place of the separator."""
        text, separator = piece.text, self.separator
        if separator == self.delimiter:
            return piece
        if separator == BLANKS and piece.first == 1:
            # A comment's mark is no column: `# time id size` has three.
            text = re.sub(f"(?m){COMMENT.pattern}", lambda mark: mark[0].rstrip(BLANKS) + "\xa0", text)
        if self.has_quoting and '"' in text:
            text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text) if separator == BLANKS else text
            between = "[ \t]+" if separator == BLANKS else re.escape(separator)
            return piece._replace(text=re.sub(f"({_QUOTED})|{between}", lambda cell: cell[1] or ONE_COLUMN, text))
        if separator == BLANKS:
            text, separator = text.replace("\t", " "), " "
            while "  " in text:
                text = text.replace("  ", " ")
            text = text.replace(" \n", "\n").replace("\n ", "\n").removeprefix(" ")
        return piece._replace(text=text.replace(separator, ONE_COLUMN))

    def columns(self, piece: Piece, columns: list[int], width: int) -> list[pa.Array] | None:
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

    def rows(self, piece: Piece, later: Iterator[Piece]) -> Iterator[Row]:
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

    def _quoted_row(self, lines: deque[str], later: Iterator[Piece], number: int) -> tuple[list[str], int]:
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
