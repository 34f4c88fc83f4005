"""JSON lines: an object on each line. A field within another has a name such as `user.id`."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import BufferedReader
from itertools import chain, islice
from typing import Any

import pyarrow as pa
import pyarrow.json as arrow_json

from d2dpipe.inputs.tables.sheet import SAMPLE_ROWS, Block, Row, Sheet, StoredNumber, TableError
from d2dpipe.inputs.tables.text import TextPiece, look_ahead, pieces_below, read_pieces

MAX_JSON_LINE = 1 << 24

# Numbers stay text, so that no id is rounded.
_DECODER = json.JSONDecoder(parse_int=StoredNumber, parse_float=StoredNumber, parse_constant=str)
_OBJECT = re.compile(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')
_FIX = 'Write one whole object on each line, such as {"id": 7}; `jq -c ".[]"` does that for an array'


def is_json(head: str) -> bool:
    """Also true below a stray first line, so that the refusal names that line."""
    lines = head.split("\n", 10)[:10]
    return bool(_OBJECT.match(head)) or 2 * sum(bool(_OBJECT.match(line)) for line in lines) > len(lines)


def read_json_lines(stream: BufferedReader, codec: str, skip: int) -> Sheet:
    head, pieces = look_ahead(pieces_below(read_pieces(stream, codec, MAX_JSON_LINE), skip))
    first = list(islice(chain.from_iterable(map(_objects, head)), SAMPLE_ROWS))
    names = list(dict.fromkeys(name for _, fields in first for name in fields))
    sample = list(_rows(first, names))

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        schema = pa.schema({names[at]: _type(sample[0][1][at]) for at in columns})
        for piece in pieces:
            yield Block(_rows(_objects(piece), names), piece.numbers(), _columns(piece, schema))

    return Sheet(sample, blocks, ["JSON lines"], names)


def _type(cell: str) -> pa.DataType:
    return pa.uint64() if isinstance(cell, StoredNumber) else pa.string()


def _columns(piece: TextPiece, schema: pa.Schema) -> list[pa.Array] | None:
    """None unless every line has each field, with text or a whole number in it as the schema says."""
    # PyArrow's reader can crash on a line that holds a bare null.
    if piece.text.count("\n{") + piece.text.startswith("{") != piece.length:
        return None
    raw = piece.text.encode()
    with suppress(pa.ArrowInvalid):
        table = arrow_json.read_json(
            pa.BufferReader(raw),
            arrow_json.ReadOptions(use_threads=False, block_size=len(raw) + 1),
            arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
        if table.num_rows == piece.length and not any(column.null_count for column in table.columns):
            return [column.combine_chunks() for column in table.columns]
    return None


def _objects(piece: TextPiece) -> Iterator[tuple[int, dict[str, str]]]:
    for number, line in enumerate(piece.lines(), piece.first):
        if not line.strip():
            continue
        try:
            value = _DECODER.decode(line.strip())
            fields = dict(_flatten(value)) if isinstance(value, dict) else None
        except (ValueError, RecursionError):
            fields = None
        if fields is None:
            raise TableError("the line is not one whole JSON object, or the file is cut short", _FIX, number)
        yield number, fields


def _flatten(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, str):
            # JSON can spell half of a character, which UTF-8 cannot hold.
            yield prefix + name, value if value.isascii() else value.encode(errors="backslashreplace").decode()
        else:
            yield prefix + name, "" if value is None else json.dumps(value)


def _rows(objects: Iterable[tuple[int, dict[str, str]]], names: list[str]) -> Iterator[Row]:
    return ((number, [fields.get(name, "") for name in names]) for number, fields in objects)
