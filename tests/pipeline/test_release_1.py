"""What was written against commit 00bc9c9, or stored by it, keeps working."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import d2dpipe
from d2dpipe.commands.main import main
from d2dpipe.pipeline.plan import Plan
from tests.pipeline.releases import unpack_release

SWEEPS = ("old", "measured")


def test_its_configs_give_the_same_cells_and_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack_release(1, tmp_path))
    plan = Plan([Path("config/shipped.yaml")], {})
    assert [len(dataset.cells) for dataset in plan.datasets.values()] == [1, 84, 4, 90, 45, 12, 24]
    assert len(plan.figures) == 7
    assert [bool(Plan([config], {}).figures) for config in Path("config/examples").glob("*.yaml")] == [True] * 4


@pytest.mark.system
def test_its_results_folder_gives_the_same_numbers_and_can_be_pruned(clone, tmp_path, monkeypatch, capsys):
    shutil.copytree(unpack_release(1, tmp_path / "old"), clone.folder, dirs_exist_ok=True)
    monkeypatch.chdir(clone.folder)
    before = {name: xr.load_dataset(f"results/{name}.nc") for name in SWEEPS}
    old_cells = set(Path("results/cells").glob("**/*.npz"))
    assert main(["status"]) == 0
    assert "8 cells to compute" in capsys.readouterr().out
    clone.snakemake("all", "results/figures/old/curve.pdf", "--set-resources", "analyse:runtime=60")
    for name, old in before.items():
        new = d2dpipe.load(f"results/{name}.nc")
        assert new.sizes == old.sizes
        for variable in old.variables:
            # Another processor may change the last digits, and with them where a search stops.
            same = pytest.approx(old[variable].values, abs=1e-6, nan_ok=True)
            assert (
                new[variable].values == same
                if old[variable].dtype.kind == "f"
                else (new[variable] == old[variable]).all()
            )
    assert main(["prune", "--delete"]) == main(["status"]) == 0
    assert len(old_cells) > 8
    assert not any(path.exists() for path in old_cells)
    assert "0 cells to compute" in capsys.readouterr().out
