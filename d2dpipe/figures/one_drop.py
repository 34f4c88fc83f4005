"""One drop of the real simulator for a cell of a dataset, for the kinds of figure that show users on the ground."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.declaration import Stage
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS, Setting
from d2dpipe.cell.stages.simulator_inputs import WORLD_PARTS, built_world
from d2dpipe.cell.values.kinds_of_value import Whole
from d2dpipe.figures.kinds import OwnParts

if TYPE_CHECKING:
    import xarray as xr

    from d2dpipe.simulation.snapshot import Snapshot

BUILT_IN_PARTS = {kind: PART_KINDS[kind].built_in for kind in WORLD_PARTS}
"""The parts that a drop runs. The policy is not among them, since a dataset holds the caching itself."""
_NOT_NEEDED = ("policy", "objective", "starts", "drops", "slots", "N_f")
NEEDS = (
    *(name for name in PARAMETERS if name not in _NOT_NEEDED and PARAMETERS[name].stage != Stage.ZIPF),
    *("n_slots", "n_files", "request_probability", "caching_probability"),
)
"""What a dataset must still have for a drop."""


def one_cell(data: xr.Dataset) -> xr.Dataset | None:
    """The only cell of the data, or None if it is excluded or unfinished."""
    cell = data.squeeze([name for name in data.dims if name != "file"])
    return cell if cell["n_slots"].notnull() else None


def drop_of(cell: xr.Dataset, own: OwnParts, **changes: Any) -> Snapshot:
    """The first drop for the cell's seed. `changes` replace some of its parameters."""
    from d2dpipe.simulation.snapshot import snapshot

    setting = _setting(cell) | changes
    q, c = (cell[name].to_numpy()[: setting["n_files"]] for name in ("request_probability", "caching_probability"))
    if cell["file"].to_numpy()[: setting["n_files"]].tolist() != list(range(1, setting["n_files"] + 1)):
        raise ValueError("a drop needs every file of the catalogue in order, and this dataset is a selection of them")
    parts = {name: own[name, setting[name]] for name in BUILT_IN_PARTS if (name, setting[name]) in own}
    for name, part in parts.items():
        _check_unchanged(cell, name, part)
    helpers: list[Path] = []
    with built_world(Setting(setting | parts), helpers) as world:
        drop = snapshot(q, c, world, setting["seed"], 0)
    code_of((), [part.file for part in parts.values() if part.file]).check(helpers)
    return drop


def recorded_digests(dataset: xr.Dataset) -> Mapping[str, str]:
    """Of the user's code that made the dataset, by `OwnPart.key`."""
    digests: dict[str, str] = json.loads(dataset.attrs.get("input_digests", "{}"))
    return digests


def _setting(cell: xr.Dataset) -> dict[str, Any]:
    """As the cell's simulation had it, since a user's own function may read any of it."""
    measured = cell["demand"].item() != "zipf"
    setting = {}
    for name, parameter in PARAMETERS.items():
        if name in cell and name not in (*_NOT_NEEDED, "demand") and not (measured and parameter.stage == Stage.ZIPF):
            setting[name] = int(cell[name].item()) if isinstance(parameter.kind, Whole) else cell[name].item()
    return setting | {"n_slots": int(cell["n_slots"]), "n_files": int(cell["n_files"])}


def _check_unchanged(cell: xr.Dataset, parameter: str, part: OwnPart) -> None:
    if part.file and part.digest != recorded_digests(cell).get(part.key(parameter)):
        raise ValueError(
            f"{parameter} {part.label}: {part.file}, or a file that it imports, has changed since the dataset was "
            "made, so the figure would show another model. Restore it, or run the sweep again"
        )
