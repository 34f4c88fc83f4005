import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import d2dpipe
from d2dpipe.study.config.schema import SweepEntry
from d2dpipe.study.config_reader import read_config
from d2dpipe.study.datasets.csv_table import write_table
from d2dpipe.study.grid.demands import Demands
from tests.study.datasets.datasets import store

GRID = {"policy": ["uniform", "popularity"], "N_f": 5, "side": 50, "drops": 70}


def layout(folder, overrides=(), **keys):
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump({"sweeps": {"small": {"grid": GRID, **keys}}}))
    return read_config([path], dict(overrides), Demands()).sweeps["small"].layout


def test_paired_is_set_beside_the_grid_or_by_an_override(tmp_path):
    assert not layout(tmp_path).paired
    assert layout(tmp_path, paired=True).paired
    assert layout(tmp_path, {"paired": "true"}).paired
    assert not layout(tmp_path, {"paired": False}, paired=True).paired
    assert json.loads(layout(tmp_path, paired=True).attributes["config"])["paired"] is True


@pytest.mark.parametrize(
    ("figure", "expected"),
    [({"baseline": "uniform"}, True), ({"x": "R0"}, False), ({"kind": "heatmap", "baseline": "uniform"}, False)],
)
def test_lines_over_a_baseline_need_blocks(figure, expected):
    assert SweepEntry.model_validate({"figures": {"gain": figure}}).needs_blocks is expected


def test_paired_is_true_or_false_and_no_axis(tmp_path):
    with pytest.raises(ValueError, match="paired: must be true or false"):
        d2dpipe.sweep(paired=[True, False])
    with pytest.raises(ValueError, match="paired: must be true or false"):
        layout(tmp_path, paired="seed")
    with pytest.raises(ValueError, match="goes beside 'grid'"):
        layout(tmp_path, grid={"paired": True})


def test_the_blocks_are_stored_in_netcdf_and_not_in_the_table(tmp_path):
    ds = d2dpipe.sweep(**GRID, paired=np.True_)
    loaded = d2dpipe.load(store(ds, tmp_path / "small.nc"))
    gains = d2dpipe.compare(loaded, "uniform", "p_offload_sim")
    xr.testing.assert_identical(gains, d2dpipe.compare(ds, "uniform", "p_offload_sim"))
    gains.to_netcdf(tmp_path / "gains.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "gains.nc"), gains)
    write_table(tmp_path / "small.csv", ds)
    table = pd.read_csv(tmp_path / "small.csv")
    assert len(table) == 2
    assert not [name for name in table if "block" in name]
