"""Open a stored dataset."""

import os
import warnings
from pathlib import Path

import netCDF4
import xarray as xr

from d2dpipe.study.datasets.formats import FORMAT_VERSION, joinable, migrated


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read `results/<sweep>.nc` into memory and close the file.

    A dataset from an earlier version gets the parameters that were added since, with their defaults. The file is not
    changed. Warns if it holds only some of its sweep's cells. Raises ValueError if it is no d2dpipe dataset, or comes
    from a later release.
    """
    try:
        dataset = _read(path)
    except (FileNotFoundError, PermissionError):
        raise
    except (OSError, RuntimeError) as error:
        raise ValueError(f"{path} is damaged, or is no netCDF file ({error})") from None
    version = dataset.attrs.get("format_version")
    if version is None or "p_offload" not in dataset:
        raise ValueError(f"{path} is no d2dpipe dataset")
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}, and this d2dpipe reads up to {FORMAT_VERSION}; upgrade")
    if dataset.attrs["complete"] != "yes":
        warnings.warn(f"{path} is a partial collection: its unfinished cells read as NaN", stacklevel=2)
    return joinable(_with_plain_text(migrated(dataset)))


def _read(path: str | os.PathLike[str]) -> xr.Dataset:
    try:
        return xr.load_dataset(path, engine="netcdf4")
    except OSError:
        # HDF5 opens no file that it cannot lock, as on some cluster disks. A copy in memory needs no lock.
        copy = netCDF4.Dataset("copy", memory=Path(path).expanduser().read_bytes())
        return xr.load_dataset(xr.backends.NetCDF4DataStore(copy))


def _with_plain_text(dataset: xr.Dataset) -> xr.Dataset:
    """xarray reads stored characters as Python objects, where `d2dpipe.sweep` gives NumPy's own text.

    Items stay objects, since NumPy would pad every one of them to the longest.
    """
    texts = [name for name, coordinate in dataset.coords.items() if coordinate.dtype == object and name != "item"]
    return dataset.assign_coords({name: dataset.variables[name].astype(str) for name in texts})
