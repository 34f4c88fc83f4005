"""Text of any length, in pieces that end where a line ends."""

import codecs
import re
from collections.abc import Iterator
from io import BufferedReader, IncrementalNewlineDecoder
from itertools import chain
from typing import NamedTuple

import numpy as np

from d2dpipe.inputs.tables import encoding
from d2dpipe.inputs.tables.sheet import SAMPLE_ROWS, TableError

MAX_LINE = 1 << 17
"""In characters. It is also the longest cell that Python's csv module reads."""
PIECE_BYTES = 1 << 20

_MAX_HEAD_PIECES = 16


class TextPiece(NamedTuple):
    """`length` whole lines, each ending in a line feed, of which the first has the number `first`."""

    text: str
    first: int
    length: int

    def lines(self) -> list[str]:
        return self.text.split("\n")[:-1]

    def numbers(self) -> np.ndarray:
        return np.arange(self.first, self.first + self.length)


def read_pieces(stream: BufferedReader, codec: str, max_line: int = MAX_LINE, nul: bool = False) -> Iterator[TextPiece]:
    """The whole stream. `nul` lets NUL characters pass."""
    decoder = IncrementalNewlineDecoder(codecs.getincrementaldecoder(codec)(encoding.ANY_BYTES), translate=True)
    number, rest, raw = 1, "", b"start"
    while raw:
        raw = stream.read(PIECE_BYTES)
        try:
            text = rest + decoder.decode(raw, final=not raw)
        except UnicodeError:
            raise encoding.NotTextError from None
        _check_lengths(text, number, max_line)
        if not nul and "\0" in text:
            row = number + text.count("\n", 0, text.index("\0"))
            raise TableError("the row has a NUL character, a sign of a damaged file", "Remove it", row)
        if text and not raw and not text.endswith("\n"):
            text += "\n"
        end = text.rfind("\n") + 1
        text, rest = text[:end], text[end:]
        if text:
            # Files that were joined each bring their byte-order mark.
            piece = TextPiece(text.removeprefix("\ufeff").replace("\n\ufeff", "\n"), number, text.count("\n"))
            number += piece.length
            yield piece


def pieces_below(pieces: Iterator[TextPiece], skip: int) -> Iterator[TextPiece]:
    """The pieces without the first `skip` lines of the file. The other lines keep their numbers."""
    for piece in pieces:
        n_skipped = skip + 1 - piece.first
        if n_skipped <= 0:
            yield piece
        elif n_skipped < piece.length:
            yield TextPiece(piece.text.split("\n", n_skipped)[-1], skip + 1, piece.length - n_skipped)


def head_below(head: str, skip: int) -> str:
    """The head of a file, with any kind of line end, without its first `skip` lines."""
    return "\n".join(re.split(r"\r\n?|\n", head)[skip:]) if skip else head


def look_ahead(pieces: Iterator[TextPiece]) -> tuple[list[TextPiece], Iterator[TextPiece]]:
    """The pieces that hold the first lines, and then all pieces from the top."""
    head: list[TextPiece] = []
    for piece in pieces:
        head.append(piece)
        if piece.first + piece.length - head[0].first >= 2 * SAMPLE_ROWS or len(head) == _MAX_HEAD_PIECES:
            break
    return head, chain(head, pieces)


def _check_lengths(text: str, number: int, max_line: int) -> None:
    start = 0
    while len(text) - start >= max_line:
        end = text.rfind("\n", start, start + max_line)
        if end < 0:
            row = number + text.count("\n", 0, start)
            raise TableError(f"the row has {max_line:,} characters or more", "Give each row its own line", row)
        start = end + 1
