"""Write a dataset as netCDF-4, in bounded memory, and in a form that Octave and MATLAB can read too.

`write_netcdf(path, per_cell, per_file)` takes the dataset without its variables along `file`, and those as an iterable
of `(position, arrays)`. The position is the cell's flat index in `per_cell["p_offload"]`, in C order. The arrays are in
the order of PER_FILE, and may be shorter than the dimension `file`. Whatever is not given reads as NaN.

Neighbouring cells are compressed together, so give them by rising position. Any other order gives the same dataset,
but each return to a block of cells that was already written costs a few milliseconds.
"""

import errno
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby, product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from d2dpipe.cell.variables import PER_FILE
from d2dpipe.model.network import Floats

# Half a megabyte of numbers: enough to compress what cells share, and quick to unpack for the sake of one cell.
_CHUNK_BYTES = 2**19
_COMPRESSED: dict[str, Any] = {"compression": "zlib", "complevel": 1}


def write_netcdf(path: Path, per_cell: xr.Dataset, per_file: Iterable[tuple[int, Sequence[Floats]]]) -> None:
    """Write the dataset. Raises OSError if the file cannot be written, as on a full disk."""
    with _naming_the_cause(path):
        file = netCDF4.Dataset(path, "w")
    try:
        with _naming_the_cause(path):
            _write_per_cell(file, per_cell)
            writer = _PerFileWriter(file, per_cell)
        for corner, cells in groupby(per_file, lambda cell: writer.corner_of(cell[0])):
            # Read outside the guard, so that an error of the caller's is not taken for one of the disk.
            gathered = list(cells)
            with _naming_the_cause(path):
                writer.write(corner, gathered)
    except BaseException:
        with suppress(RuntimeError):
            file.close()
        raise
    with _naming_the_cause(path):
        file.close()


@contextmanager
def _naming_the_cause(path: Path) -> Iterator[None]:
    """netCDF calls a full disk "HDF error" or "Permission denied". Writing to the file ourselves reveals the cause."""
    try:
        yield
    except (RuntimeError, OSError) as error:
        try:
            with path.open("ab") as file:
                file.write(os.urandom(_CHUNK_BYTES))
                file.flush()
                os.fsync(file.fileno())
        except OSError as cause:
            raise OSError(cause.errno, cause.strerror, str(path)) from error
        raise OSError(errno.EIO, f"The dataset could not be written ({error})", str(path)) from error


def _write_per_cell(file: netCDF4.Dataset, dataset: xr.Dataset) -> None:
    # xarray's own writer would hold every name padded to the longest, which takes gigabytes for a million URLs.
    for dimension, size in dataset.sizes.items():
        file.createDimension(str(dimension), size)
    # A reader takes any other variable for a coordinate only if this list has it. The items have a list of their own.
    listed = " ".join(sorted(str(name) for name in dataset.coords if name not in dataset.dims and name != "item"))
    for name in (*dataset.coords, *dataset.data_vars):
        source = dataset.variables[name]
        write = _write_text if source.dtype.kind in "OUT" else _write_numbers
        attributes = source.attrs | ({"coordinates": listed} if listed and name in dataset.data_vars else {})
        _set_attributes(write(file, str(name), source), attributes)
    _set_attributes(file, dataset.attrs | ({"coordinates": "item"} if "item" in dataset.coords else {}))


def _write_numbers(file: netCDF4.Dataset, name: str, source: xr.Variable) -> netCDF4.Variable:
    fill = np.nan if source.dtype.kind == "f" else None
    packing = _COMPRESSED if source.nbytes > 2**14 else {}
    is_boolean = source.dtype.kind == "b"
    values = source.values.astype(np.int8) if is_boolean else source.values
    variable = file.createVariable(name, values.dtype, tuple(map(str, source.dims)), fill_value=fill, **packing)
    variable[...] = values
    if is_boolean:  # netCDF has no such type, and this is the mark by which xarray restores it
        variable.setncattr("dtype", "bool")
    return variable


def _write_text(file: netCDF4.Dataset, name: str, source: xr.Variable) -> netCDF4.Variable:
    """Text is stored as padded UTF-8 characters, because Octave cannot read netCDF's strings of variable length."""
    width = max(1, max(len(text.encode()) for text in source.values.flat))
    dimensions = (*map(str, source.dims), file.createDimension(f"{name}_string{width}", width).name)
    block = _block_shape(source.shape, max(1, _CHUNK_BYTES // width))
    variable = file.createVariable(name, "S1", dimensions, chunksizes=(*block, width), **_COMPRESSED)
    for corner in product(*(range(0, size, step) for size, step in zip(source.shape, block, strict=True))):
        where: tuple[Any, ...] = (*(slice(at, at + step) for at, step in zip(corner, block, strict=True)), ...)
        texts = source.values[where]
        padded = np.array([text.encode() for text in texts.flat], f"S{width}")
        variable[where] = padded.view("S1").reshape(*texts.shape, width)
    variable.setncattr("_Encoding", "utf-8")
    return variable


def _set_attributes(owner: netCDF4.Dataset | netCDF4.Variable, attributes: Mapping[Any, Any]) -> None:
    """Given as bytes, text such as "users/m²" is stored as characters too, and not as a string."""
    owner.setncatts({name: value.encode() if isinstance(value, str) else value for name, value in attributes.items()})


class _PerFileWriter:
    """The variables along `file` are written a block of neighbouring cells at a time.

    A block is a row of whole chunks.
    """

    def __init__(self, file: netCDF4.Dataset, per_cell: xr.Dataset) -> None:
        cells = per_cell["p_offload"]
        n_files = per_cell.sizes["file"]
        self.grid = cells.shape
        self.block = _block_shape(self.grid, max(1, _CHUNK_BYTES // (8 * n_files)))
        self.widths: dict[int, int] = {}
        """Each block has this many files written so far."""
        # A block spans the last axes whole and is cut along the one before, so its positions are one unbroken run.
        cut = max((axis for axis, size in enumerate(self.grid) if self.block[axis] < size), default=0)
        self.cells_in_a_row = math.prod(self.grid[cut:])
        self.cells_in_a_block = math.prod(self.block)
        # Chunks that are never written take no room, so a small catalogue costs little beside a large one.
        chunks = (*self.block, min(n_files, 4096))
        self.variables = []
        for name in PER_FILE:
            dimensions = (*map(str, cells.dims), "file")
            variable = file.createVariable(name, "f8", dimensions, chunksizes=chunks, fill_value=np.nan, **_COMPRESSED)
            _set_attributes(variable, PER_FILE[name].attributes)
            variable.set_auto_maskandscale(False)
            self.variables.append(variable)

    def corner_of(self, position: int) -> int:
        """Give the first position of the block that holds this one."""
        within_its_row = position % self.cells_in_a_row
        return position - within_its_row % self.cells_in_a_block

    def write(self, corner: int, cells: Sequence[tuple[int, Sequence[Floats]]]) -> None:
        starts = map(int, np.unravel_index(corner, self.grid))
        spans = [range(at, min(at + n, size)) for at, n, size in zip(starts, self.block, self.grid, strict=True)]
        width = max(self.widths.get(corner, 0), *(len(array) for _, arrays in cells for array in arrays))
        where = (*(slice(span.start, span.stop) for span in spans), slice(width))
        shape = (*map(len, spans), width)
        for index, variable in enumerate(self.variables):
            values = np.array(variable[where]) if corner in self.widths else np.full(shape, np.nan)
            rows = values.reshape(-1, width)
            for position, arrays in cells:
                rows[position - corner, : len(arrays[index])] = arrays[index]
            variable[where] = values
        self.widths[corner] = width


def _block_shape(shape: tuple[int, ...], entries: int) -> tuple[int, ...]:
    """Give the shape of a block of at most so many entries, taken along the last axes first and cut evenly."""
    block = []
    for size in reversed(shape):
        block.append(math.ceil(size / math.ceil(size / entries)))
        entries = max(1, entries // size)
    return tuple(reversed(block))
