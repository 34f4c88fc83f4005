"""Every example of the manual, run as a reader would. The tutorial and the README have tests of their own."""

import subprocess
import sys

import pytest
import xarray as xr

from tests.docs.examples import CONFIG_PAGES, EXAMPLE_CONFIGS, PAGES, TUTORIAL, name, script, write_config
from tests.docs.tutorial import README

pytestmark = pytest.mark.system


def assert_complete(project):
    (path,) = project.folder.glob("results/*.nc")
    ds = xr.load_dataset(path)
    assert ds.n_slots.count() > 1
    assert ds.p_offload_sim.count() == (ds.n_slots.count() if ds.drops else 0)
    assert {figure.suffix for figure in project.folder.glob(f"results/figures/{path.stem}/*")} == {".png", ".pdf"}


@pytest.mark.parametrize("config", EXAMPLE_CONFIGS, ids=name)
def test_example_study(config, clone):
    clone.snakemake("--configfile", name(config))
    assert_complete(clone)


@pytest.mark.parametrize("page", CONFIG_PAGES, ids=name)
def test_config_on_a_page(page, clone):
    clone.snakemake("--configfile", write_config(page, clone.folder))
    assert_complete(clone)


def test_python_on_the_pages(clone):
    clone.snakemake("results/rate.nc")
    for code in filter(None, (script(page) for page in PAGES if page not in (README, TUTORIAL))):
        environment = clone.environment | {"MPLBACKEND": "agg"}
        assert subprocess.check_output([sys.executable, "-c", code], cwd=clone.folder, env=environment)
