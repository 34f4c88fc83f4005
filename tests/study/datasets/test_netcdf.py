"""The writer of datasets: its blocks, its memory and its errors."""

import errno
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr

from d2dpipe.study.datasets.netcdf import write_netcdf
from tests.common import ROOT, peak_bytes


def empty_grid(shape, n_files):
    cells = ([f"axis{axis}" for axis in range(len(shape))], np.zeros(shape))
    return xr.Dataset({"p_offload": cells}, {"file": np.arange(1, n_files + 1)})


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("shape", "n_files"), [((), 3), ((2, 3), 5), ((23,), 9000), ((3, 7, 2), 9000), ((2, 1, 11), 9000), ((3,), 70_000)]
)
def test_each_cell_lands_in_its_place_and_the_rest_is_nan(tmp_path, shape, n_files, shuffled):
    rng = np.random.default_rng(0)
    expected = np.full((2, *shape, n_files), np.nan)
    rows, cells = expected.reshape(2, -1, n_files), []
    for position in range(rows.shape[1]):
        if position % 5 != 1:
            length = rng.integers(1, n_files + 1)
            rows[:, position, :length] = np.arange(length) + rng.integers(1000, size=(2, 1))
            cells.append((position, rows[:, position, :length]))
    order = rng.permutation(len(cells)) if shuffled else range(len(cells))
    write_netcdf(tmp_path / "a.nc", empty_grid(shape, n_files), (cells[index] for index in order))
    stored = xr.load_dataset(tmp_path / "a.nc")
    np.testing.assert_array_equal([stored.caching_probability, stored.request_probability], expected)


def test_a_wide_grid_takes_little_memory_and_shares_what_its_cells_have_in_common(tmp_path):
    q = np.random.default_rng(0).random(1000)
    cells = ((position, [np.zeros(1000), q.copy()]) for position in range(2000))
    unpacked = 2 * 2000 * q.nbytes
    assert peak_bytes(write_netcdf, tmp_path / "a.nc", empty_grid((40, 50), 1000), cells) < unpacked / 8
    assert (tmp_path / "a.nc").stat().st_size < unpacked / 20


def test_one_long_name_among_many_takes_little_memory(tmp_path):
    names = np.array(["é" * 1000, *map(str, range(9999))], object)
    dataset = empty_grid((), len(names)).assign_coords(item=("file", names))
    assert peak_bytes(write_netcdf, tmp_path / "a.nc", dataset, []) < 2000 * len(names) / 8
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert [str(file["item"][rank]) for rank in (0, 1, 5000, 9999)] == names[[0, 1, 5000, 9999]].tolist()


FILL_THE_DISK = """
import resource, sys
from pathlib import Path
import numpy as np
from d2dpipe.study.datasets.netcdf import write_netcdf
from tests.study.datasets.test_netcdf import empty_grid

rng = np.random.default_rng(0)
for room in (0, 100, 5000, 100_000, 1_000_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    cells = ((position, rng.random((2, 1000))) for position in range(100))
    try:
        write_netcdf(Path(sys.argv[1], f"{room}.nc"), empty_grid((100,), 1000), cells)
    except OSError as error:
        print(error.errno)
"""


def test_running_out_of_room_at_any_point_is_an_oserror_with_its_cause(tmp_path):
    run = subprocess.run([sys.executable, "-c", FILL_THE_DISK, tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert (run.returncode, run.stdout.split()) == (0, [str(errno.EFBIG)] * 5), run.stderr


def test_an_error_while_reading_the_cells_is_not_blamed_on_the_disk(tmp_path):
    def cells():
        yield 0, np.ones((2, 3))
        raise RuntimeError("the reader's own")

    with pytest.raises(RuntimeError, match="the reader's own"):
        write_netcdf(tmp_path / "a.nc", empty_grid((2,), 3), cells())
