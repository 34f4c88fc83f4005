"""What was written against commit 582c9db, or stored by it, keeps working. tests/system runs its results/ folder."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.commands.main import main
from tests.pipeline.release_2 import CELLS, assert_same_numbers, unpack_release_2

# xarray warns when a join lengthens the dimension of the characters.
pytestmark = pytest.mark.filterwarnings("ignore:String dimension")

# For each config and sweep, the cells and the figures that `d2dpipe status` of that commit listed.
PLANS = {
    "shipped": {
        "schedule": (1, {"schedule"}),
        "scheduling": (168, {"fig1a"}),
        "caching": (4, {"fig1b"}),
        "rate": (200, {"fig2a"}),
        "distance": (110, {"fig2b"}),
        "validation": (21, {"validation"}),
        "gain": (24, {"gain"}),
        "variations": (56, {"variations", "map"}),
        "objective": (12, {"objective"}),
    },
    "examples/first_sweep": {"first": (6, {"offloading"})},
    "examples/larger_caches": {"caches": (9, {"offloading", "caching"})},
    "examples/measured_demand": {"measured": (4, {"what_to_cache"})},
    "examples/own_network": {"own_network": (18, {"offloading", "map"})},
    "examples/own_policy": {"own_policy": (9, {"comparison"})},
}

# These repeat the archive's config/config.yaml.
DEFAULTS = {"N_f": 12, "rc": 30, "R0": 1e6, "side": 80, "drops": 40, "seed": 5}
OWN = {
    "policy": ["optimal", "mine.py:tempered"],
    "positions": ["poisson", "mine.py:groups"],
    "scheduler": ["random", "mine.py:shortest_first"],
    "slots": 6,
    "cluster_size": 8,
    "cluster_spread": 4,
}
ALL_OWN = {"policy": "mine.py:tempered", "positions": "mine.py:groups", "scheduler": "mine.py:shortest_first"}


@pytest.fixture(autouse=True)
def in_the_released_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack_release_2(tmp_path))


def sweep_beside_the_config(**grid):
    """There, files have the same names as in the config."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("config")
        return d2dpipe.sweep(**DEFAULTS | grid)


def pixels(figure):
    image = io.BytesIO()
    figure.savefig(image, format="raw", dpi=60)
    return np.frombuffer(image.getvalue(), np.uint8)


@pytest.mark.parametrize("config", PLANS)
def test_its_configs_give_the_same_cells_and_figures(config, capsys):
    Path("results").rename("elsewhere")
    assert main(["status", f"config/{config}.yaml"]) == 0
    status = capsys.readouterr().out
    planned = {}
    for sweep, cells in re.findall(r"^(\w+) +(\d+) +0 ", status, re.MULTILINE):
        figures = re.findall(rf"results/figures/{sweep}/(\w+)\.png", status)
        planned[sweep] = (int(cells), set(figures))
    assert planned == PLANS[config]


def test_its_own_functions_give_the_same_numbers():
    """They read all that was promised of `parameters` and `links`, and have keywords named like built-in parameters."""
    assert_same_numbers(sweep_beside_the_config(**OWN), xr.load_dataset("results/own.nc"))


@pytest.mark.parametrize("sweep", CELLS)
def test_its_datasets_open_whole_and_are_drawn(sweep):
    loaded = d2dpipe.load(f"results/{sweep}.nc")
    stored = xr.load_dataset(f"results/{sweep}.nc")
    for name, variable in stored.variables.items():
        xr.testing.assert_identical(loaded.variables[name], variable)
    for name in stored.attrs.keys() - {"format_version"}:
        assert loaded.attrs[name] == stored.attrs[name]
    assert loaded.p_offload_sim.count() == CELLS[sweep]
    assert d2dpipe.plot(loaded).axes[0].has_data()


def test_its_datasets_have_the_parameters_that_the_same_sweep_has_now():
    old = d2dpipe.load("results/own.nc")
    new = sweep_beside_the_config(**OWN)
    xr.testing.assert_identical(xr.Dataset(coords=old.coords), xr.Dataset(coords=new.coords))


@pytest.mark.parametrize("step", [1, -1], ids=["old first", "new first"])
def test_its_dataset_is_joined_with_a_new_one_saved_and_drawn(step):
    old = d2dpipe.load("results/own.nc")
    new = sweep_beside_the_config(**OWN | {"policy": ["uniform"]})
    xr.concat([old, new][::step], "policy").to_netcdf("joined.nc")
    joined = d2dpipe.load("joined.nc")
    assert_same_numbers(joined.sel(policy=old.policy), xr.load_dataset("results/own.nc"))
    assert_same_numbers(joined.sel(policy=new.policy), new)
    assert d2dpipe.plot(joined, x="policy", hue="scheduler", col="positions").axes[0].has_data()
    built_in = joined.sel(policy="optimal", positions="poisson", scheduler="random")
    assert d2dpipe.plot(built_in, kind="map").axes[0].has_data()


def test_its_dataset_gives_the_same_map_of_own_functions_as_a_new_one():
    old_map = d2dpipe.plot(d2dpipe.load("results/own.nc").sel(ALL_OWN), kind="map")
    new_map = d2dpipe.plot(sweep_beside_the_config(**OWN).sel(ALL_OWN), kind="map")
    assert old_map.axes[0].has_data()
    np.testing.assert_array_equal(pixels(old_map), pixels(new_map))


def test_its_dataset_gives_the_same_map_of_a_varied_network_as_a_new_one():
    cell = {"positions": "thomas", "scheduler": "spaced", "shadowing": 6, "nakagami_m": 2}
    old = d2dpipe.load("results/variations.nc").sel(cell)
    new = d2dpipe.sweep(**DEFAULTS, **cell, cluster_size=10, duplex="half", activity=0.8, willingness=0.9, slots=6)
    np.testing.assert_array_equal(pixels(d2dpipe.plot(old, kind="map")), pixels(d2dpipe.plot(new, kind="map")))
