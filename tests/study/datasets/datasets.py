"""Stored datasets for the tests."""

from d2dpipe.cell.variables import PER_FILE
from d2dpipe.study.datasets.netcdf import write_netcdf
from tests.common import ROOT

FORMAT_1 = ROOT / "tests/study/datasets/format_1.nc"


def store(dataset, path):
    """Write a dataset as the workflow does, and return its path."""
    rows = [dataset[name].values.reshape(-1, dataset.sizes["file"]) for name in PER_FILE]
    write_netcdf(path, dataset.drop_vars(PER_FILE), enumerate(zip(*rows, strict=True)))
    return path
