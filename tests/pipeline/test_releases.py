"""What was written against releases 2 and 3, or stored by them, keeps working. tests/system runs their results/."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import d2dpipe
from d2dpipe.commands.main import main
from tests.pipeline.releases import RELEASE_2, RELEASE_3, RELEASES, assert_same_numbers, unpack_release

# xarray warns when a join lengthens the dimension of the characters.
pytestmark = pytest.mark.filterwarnings("ignore:String dimension")

of_each_release = pytest.mark.parametrize("release", RELEASES, ids=str)
of_release_2 = pytest.mark.parametrize("release", [RELEASE_2], ids=str)
of_release_3 = pytest.mark.parametrize("release", [RELEASE_3], ids=str)
in_both_orders = pytest.mark.parametrize("step", [1, -1], ids=["old first", "new first"])


@pytest.fixture(autouse=True)
def in_the_released_folder(release, tmp_path, monkeypatch):
    monkeypatch.chdir(unpack_release(release.number, tmp_path))


def swept_again(sweep, **changes):
    """Compute a sweep of the archive's config. This is done beside the config, where files have the same names."""
    text = Path("config/config.yaml").read_text(encoding="utf-8")
    config = yaml.safe_load(re.sub(r"\b(\d)e(\d)\b", r"\1.0e+\2", text))  # PyYAML would read 8e6 as a text
    entry = config["sweeps"][sweep]
    keys = {key: entry[key] for key in ("measures", "paired") if key in entry}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("config")
        return d2dpipe.sweep(**config["defaults"] | entry["grid"] | changes, **keys)


def assert_same_map(old, new):
    def pixels(dataset):
        figure, image = d2dpipe.plot(dataset, kind="map"), io.BytesIO()
        assert figure.axes[0].has_data()
        figure.savefig(image, format="raw", dpi=60)
        return np.frombuffer(image.getvalue(), np.uint8)

    np.testing.assert_array_equal(pixels(old), pixels(new))


def status(capsys, *arguments):
    assert main(["status", *arguments]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(("release", "config"), [(each, config) for each in RELEASES for config in each.plans], ids=str)
def test_its_configs_give_the_same_cells_and_figures(release, config, capsys):
    Path("results").rename("elsewhere")
    text = status(capsys, f"config/{config}.yaml")
    planned = {}
    for sweep, cells in re.findall(r"^(\w+) +(\d+) +0 ", text, re.MULTILINE):
        figures = re.findall(rf"results/figures/{sweep}/(\w+)\.png", text)
        planned[sweep] = (int(cells), set(figures))
    assert planned == release.plans[config]


@of_each_release
def test_its_store_and_stamps_are_read_without_damage(release, capsys):
    text = status(capsys)
    assert {sweep: int(cells) for sweep, cells in re.findall(r"^(\w+) +(\d+) ", text, re.MULTILINE)} == release.cells
    assert "damaged" not in text


@pytest.mark.parametrize(
    ("release", "sweep"), [(RELEASE_2, "own"), *((RELEASE_3, sweep) for sweep in RELEASE_3.cells)], ids=str
)
def test_its_own_functions_give_the_same_numbers_and_parameters(sweep):
    """They read all that was promised to them. In release 2 they have keywords named like built-in parameters."""
    new = swept_again(sweep)
    assert_same_numbers(new, xr.load_dataset(f"results/{sweep}.nc"))
    old = d2dpipe.load(f"results/{sweep}.nc")
    xr.testing.assert_identical(xr.Dataset(coords=old.coords), xr.Dataset(coords=new.coords))


@pytest.mark.parametrize(("release", "sweep"), [(each, sweep) for each in RELEASES for sweep in each.cells], ids=str)
def test_its_datasets_open_whole_and_are_drawn(release, sweep):
    loaded = d2dpipe.load(f"results/{sweep}.nc")
    stored = xr.load_dataset(f"results/{sweep}.nc")
    for name, variable in stored.variables.items():
        xr.testing.assert_identical(loaded.variables[name], variable)
    for name in stored.attrs.keys() - {"format_version"}:
        assert loaded.attrs[name] == stored.attrs[name]
    assert loaded.p_offload_sim.count() == release.cells[sweep]
    assert d2dpipe.plot(loaded).axes[0].has_data()


@pytest.mark.system
@of_each_release
def test_its_dataset_gives_the_same_map_of_own_functions_as_a_new_one(release):
    assert_same_map(d2dpipe.load("results/own.nc").sel(release.own_cell), swept_again("own", **release.own_cell))


@of_release_2
def test_its_dataset_gives_the_same_map_of_a_varied_network_as_a_new_one():
    cell = {"positions": "thomas", "scheduler": "spaced", "shadowing": 6, "nakagami_m": 2}
    assert_same_map(d2dpipe.load("results/variations.nc").sel(cell), swept_again("variations", **cell))


@of_release_2
@in_both_orders
def test_its_dataset_is_joined_with_a_new_one_saved_and_drawn(step):
    old = d2dpipe.load("results/own.nc")
    new = swept_again("own", policy=["uniform"])
    xr.concat([old, new][::step], "policy").to_netcdf("joined.nc")
    joined = d2dpipe.load("joined.nc")
    assert_same_numbers(joined.sel(policy=old.policy), xr.load_dataset("results/own.nc"))
    assert_same_numbers(joined.sel(policy=new.policy), new)
    assert d2dpipe.plot(joined, x="policy", hue="scheduler", col="positions").axes[0].has_data()
    built_in = joined.sel(policy="optimal", positions="poisson", scheduler="random")
    assert d2dpipe.plot(built_in, kind="map").axes[0].has_data()


@of_release_3
@in_both_orders
def test_its_paired_dataset_is_joined_with_a_new_one_saved_and_compared(step):
    old = d2dpipe.load("results/cases.nc")
    new = swept_again("cases", gamma=[1.0])
    xr.concat([old, new][::step], "gamma").to_netcdf("joined.nc")
    joined = d2dpipe.load("joined.nc")
    assert_same_numbers(joined.sel(gamma=old.gamma), xr.load_dataset("results/cases.nc"))
    assert_same_numbers(joined.sel(gamma=new.gamma), new)
    gains = d2dpipe.compare(joined, baseline={"gamma": 1.0}, variable="p_offload_sim")
    assert (gains.difference_se.sel(scheme="tempered", gamma=old.gamma) > 0).all()


@of_release_3
def test_its_paired_dataset_gives_the_gains_that_it_gave():
    gains = d2dpipe.compare(d2dpipe.load("results/cases.nc"), baseline="unscheduled", variable="p_offload_sim")
    found = gains.sel(scheme="tempered", gamma=0.5)
    released = {"difference": 0.184260633, "difference_se": 0.0022877808, "gain": 32.0440141, "gain_se": 0.45313404}
    assert {name: float(found[name]) for name in released} == pytest.approx(released)


@of_release_3
@pytest.mark.parametrize("sweep", ["cases", "measures"])
def test_its_datasets_are_drawn_by_the_figures_that_they_record(sweep):
    loaded = d2dpipe.load(f"results/{sweep}.nc")
    (keys,) = json.loads(loaded.attrs["figures"]).values()
    assert d2dpipe.plot(loaded, **keys).axes[0].has_data()


@of_release_3
@pytest.mark.parametrize(
    ("sweep", "data_files"),
    [
        ("own", ["config/data/wall.txt"]),
        ("cases", []),
        ("measures", ["config/examples/synthetic_views.csv", "config/examples/synthetic_users.csv"]),
    ],
)
def test_its_dataset_gives_back_its_study(release, sweep, data_files, capsys, monkeypatch):
    assert main(["init", "again", "--from", f"results/{sweep}.nc"]) == 0
    assert re.findall(r"^  (config/\S+), ", capsys.readouterr().out, re.MULTILINE) == data_files
    assert Path("again/config/mine.py").read_bytes() == Path("config/mine.py").read_bytes()
    for name in data_files:
        Path("again", name).parent.mkdir(exist_ok=True)
        Path(name).rename(Path("again", name))
    monkeypatch.chdir("again")
    assert re.search(rf"^{sweep} +{release.cells[sweep]} +0 ", status(capsys), re.MULTILINE)
