"""The key `paired` in the workflow, and its dataset in Octave and R."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import d2dpipe
from tests.study.datasets.datasets import store
from tests.system.test_other_tools import run

pytestmark = pytest.mark.system

GRID = {"policy": ["uniform", "popularity"], "N_f": 5, "side": 40}
DROPS = 250

# Both order the dimensions the other way round, so they list the values as NumPy does.
READ_BLOCKS = {
    "octave": "pkg load netcdf; printf('%.17g\\n', ncread('small.nc', 'p_offload_sim_blocks'))",
    "r": "cat(sprintf('%.17g', ncdf4::ncvar_get(ncdf4::nc_open('small.nc'), 'p_offload_sim_blocks')))",
}


def test_turning_paired_on_computes_nothing_and_gives_the_blocks_of_a_fresh_sweep(clone):
    clone.configure({"small": {"grid": GRID | {"drops": DROPS}, "figures": {}}})
    clone.snakemake("--config", "drops=101", "cells_per_job=1")
    clone.snakemake()
    assert "block" not in clone.dataset("small").dims
    assert not clone.computes("--config", "paired=true")
    fresh = d2dpipe.sweep(**GRID, drops=DROPS, paired=True)
    xr.testing.assert_identical(d2dpipe.load(clone / "results/small.nc"), fresh)
    assert len(pd.read_csv(clone / "results/small.csv")) == 2


@pytest.mark.parametrize("language", READ_BLOCKS)
def test_other_tools_read_the_blocks(tmp_path, language):
    ds = d2dpipe.sweep(**GRID, drops=DROPS, paired=True)
    store(ds, tmp_path / "small.nc")
    printed = run(language, READ_BLOCKS[language], tmp_path)
    np.testing.assert_array_equal(np.array(printed.split(), float), ds.p_offload_sim_blocks.values.ravel())
