"""Parquet files, which name their own columns. A field within another has a name such as `user.id`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader

import numpy as np
import pyarrow as pa

from d2dpipe.inputs.tables.sheet import SAMPLE_ROWS, Block, Sheet

_BLOCK_ROWS = 1 << 16


def read_parquet(stream: BufferedReader) -> Sheet:
    # Imported here, so that reading any other format does not wait for it.
    import pyarrow.parquet as parquet

    with _damage_reported():
        # Without a buffer of its own, PyArrow reads a whole group of rows at once, however large.
        file = parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
        head = _flat(next(file.iter_batches(SAMPLE_ROWS, use_threads=False), file.schema_arrow.empty_table()))
        names, width = head.column_names, head.num_columns
        sample = list(_block(1, [_plain(column) for column in head.columns], list(range(width)), width).rows)

    def blocks(columns: list[int], width: int) -> Iterator[Block]:
        first, wanted = 1, [names[at] for at in columns]
        with _damage_reported():
            for batch in file.iter_batches(_BLOCK_ROWS, columns=wanted, use_threads=False):
                yield _block(first, [_plain(_flat(batch)[name]) for name in wanted], columns, width)
                first += batch.num_rows

    return Sheet(sample, blocks, ["Parquet"], names)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, KeyError) as error:
        raise OSError(str(error)) from None


def _block(first: int, arrays: list[pa.Array], columns: list[int], width: int) -> Block:
    return Block.of(np.arange(first, first + len(arrays[0])), arrays, columns, width)


def _flat(batch: pa.RecordBatch | pa.Table) -> pa.Table:
    table = pa.table(batch)
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _plain(column: pa.ChunkedArray) -> pa.Array:
    """A column of any type as numbers or text."""
    array = column.combine_chunks()
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_integer(array.type):
        return array
    if pa.types.is_floating(array.type):
        return array.cast(pa.float64())
    if pa.types.is_decimal(array.type) and array.type.scale > 0:
        return array.cast(pa.string()).cast(pa.float64())
    # Bytes are spelled one by one, since a cast would succeed in some blocks of hashes or UUIDs and fail in others.
    if "binary" not in str(array.type) and not isinstance(array.type, pa.BaseExtensionType):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return array.cast(pa.string())
    return pa.array([_spell(value) for value in array.to_pylist()], pa.string())


def _spell(value: object) -> str | None:
    if isinstance(value, bytes):
        text = value.decode(errors="replace")
        return text if text.isprintable() and "\ufffd" not in text else f"0x{value.hex()}"
    return None if value is None else str(value)
