import csv

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.datasets.csv_table import write_table
from d2dpipe.storage.atomic import replacing
from tests.support import ROOT

FORMAT_1 = ROOT / "tests/storage/format_1.nc"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fill_the_disk():
        with replacing(tmp_path / "a") as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="No space"):
        fill_the_disk()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_the_csv_has_no_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=1+1.csv").write_text("name,n\na,2\nb,1\n")
    write_table(tmp_path / "out.csv", d2dpipe.sweep(demand="=1+1.csv", policy="uniform"))
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (row["demand"], row["p_self"]) == ("'=1+1.csv", "0.5")


def test_format_1_opens_whole():
    ds = d2dpipe.load(FORMAT_1)
    with xr.open_dataset(FORMAT_1) as stored:
        for name, variable in stored.variables.items():
            xr.testing.assert_identical(ds.variables[name], variable)
        assert stored.attrs.keys() <= ds.attrs.keys()
    assert dict(ds.sizes) == {"policy": 2, "slots": 2, "rc": 2, "demand": 2, "file": 4}
    assert len(ds.data_vars) == 14
    assert (ds.seed.item(), ds.noise.item(), ds.rc.values.tolist()) == (2**63 - 1, -np.inf, [30, np.inf])
    assert ds["item"].values.tolist() == [[""] * 4, ["café", "007", "NA", ""]]
    cell = ds.sel(policy="popularity", slots="1", rc=30, demand="synthetic.csv")
    np.testing.assert_allclose(cell.caching_probability, [0.6, 0.3, 0.1, np.nan])
    assert float(cell.p_self) == pytest.approx(0.46)
    assert cell.p_offload_sim.notnull()
    assert ds.p_offload.sel(policy="optimal", slots="1").isnull().all()


def test_load_refuses_what_it_cannot_vouch_for(tmp_path):
    path = tmp_path / "x.nc"
    xr.load_dataset(FORMAT_1).assign_attrs(format_version=99).to_netcdf(path)
    with pytest.raises(ValueError, match="format version 99"):
        d2dpipe.load(path)
    xr.Dataset({"a": 1}).to_netcdf(path)
    with pytest.raises(ValueError, match="no d2dpipe dataset"):
        d2dpipe.load(path)
    path.write_bytes(FORMAT_1.read_bytes()[:5000])
    with pytest.raises(ValueError, match="damaged"):
        d2dpipe.load(path)
