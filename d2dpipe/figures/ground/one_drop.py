"""One drop of the real simulator for a cell of a dataset, for the kinds of figure that show users on the ground."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from d2dpipe.cell.cells import setting_of
from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.declaration import Stage
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.parameters import DEFAULTS, PARAMETERS, PART_KINDS, Setting
from d2dpipe.cell.stages.simulator_inputs import WORLD_PARTS, built_world, sketched_world
from d2dpipe.cell.values.kinds_of_value import Whole
from d2dpipe.cell.values.measured_positions import MeasuredPositions
from d2dpipe.figures.data.levels import cell_dimensions
from d2dpipe.figures.kinds import OwnParts
from d2dpipe.simulation.checks import check_size
from d2dpipe.study.datasets.recorded_arguments import with_recorded_arguments
from d2dpipe.support.messages import BadValue

if TYPE_CHECKING:
    import xarray as xr

    from d2dpipe.simulation.drop import Drop

# A dataset holds the caching and the number of slots themselves, so a drop needs nothing that only chose them.
_ONLY_DESIGN = ("policy", "objective", "starts", "slots", "N_f")
_PARAMETERS_OF_A_DROP = tuple(
    name for name, parameter in PARAMETERS.items() if name not in _ONLY_DESIGN and parameter.stage != Stage.EFFORT
)
NEEDS = (
    *(name for name in _PARAMETERS_OF_A_DROP if PARAMETERS[name].stage != Stage.ZIPF),
    *("n_slots", "n_files", "request_probability", "caching_probability"),
)
"""What a dataset must still have for a drop."""


def check_can_be_simulated(point: Mapping[str, Any]) -> None:
    """Refuse a cell whose drop the simulator would refuse. Neither its slots nor its caching decide that."""
    values = {name: point[name] for name in _PARAMETERS_OF_A_DROP if name in point}
    for kind in WORLD_PARTS:
        # A dataset has only the label of a user's part, and that is enough for a sketch.
        if isinstance(label := values[kind], str) and label not in PART_KINDS[kind].built_in:
            values[kind] = OwnPart(label, label)
    try:
        check_size(sketched_world(_setting(values, n_slots=1, n_files=1)))
    except ValueError as error:
        raise BadValue((), f"this figure cannot simulate the drop that it shows: {error}") from None


def one_cell(data: xr.Dataset) -> xr.Dataset | None:
    """The only cell of the data, or None if it is excluded or unfinished."""
    cell = data.squeeze(cell_dimensions(data))
    return cell if cell["n_slots"].notnull() else None


def own_parts_of(cell: xr.Dataset, own: OwnParts) -> dict[str, OwnPart | MeasuredPositions]:
    """The user's own parts that a drop of this cell runs, by their kind."""
    labels = {kind: cell[kind].item() for kind in WORLD_PARTS}
    return {kind: own[kind, label] for kind, label in labels.items() if (kind, label) in own}


def drop_of(cell: xr.Dataset, own: OwnParts, **changes: Any) -> Drop:
    """The cell's drop number 0, as `d2dpipe.drop` gives it. `changes` replace some of its parameters."""
    from d2dpipe.simulation.run import full_drop

    n_files = int(cell["n_files"])
    catalogue = cell.isel({"file": slice(n_files)})
    if catalogue["file"].to_numpy().tolist() != list(range(1, n_files + 1)):
        raise ValueError("a drop needs every file of the catalogue in order, and this dataset is a selection of them")
    q = catalogue["request_probability"].to_numpy()
    c = catalogue["caching_probability"].to_numpy()

    parts = own_parts_of(cell, own)
    functions = {kind: part for kind, part in parts.items() if isinstance(part, OwnPart)}
    for kind, part in functions.items():
        _check_unchanged(cell, kind, part)
        parts[kind] = with_recorded_arguments(part, kind, cell)
    setting = _setting(_values_of(cell) | parts | changes, int(cell["n_slots"]), n_files)
    helpers: list[Path] = []
    with built_world(setting, helpers) as world:
        drop = full_drop(q, c, world, setting.seed, 0)
    code_of((), [part.file for part in functions.values() if part.file]).check(helpers)
    return drop


def recorded_digests(dataset: xr.Dataset) -> Mapping[str, str]:
    """The digests of the user's code that made the dataset, by `OwnPart.key`."""
    digests: dict[str, str] = json.loads(dataset.attrs.get("input_digests", "{}"))
    return digests


def _values_of(cell: xr.Dataset) -> dict[str, Any]:
    values = {}
    for name in _PARAMETERS_OF_A_DROP:
        if name in cell:
            value = cell[name].item()
            # A join may have turned whole numbers into floats.
            values[name] = int(value) if isinstance(PARAMETERS[name].kind, Whole) else value
    return values


def _setting(values: Mapping[str, Any], n_slots: int, n_files: int) -> Setting:
    """The setting of the cell's simulation, as far as a user's own function may read it."""
    resolved = {
        "n_slots": n_slots,
        "n_files": n_files,
        "free_slots": False,
        # Only whether there is a digest matters here, since the requests come from the dataset.
        "demand_digest": None if values["demand"] == "zipf" else "measured",
    }
    return setting_of({**DEFAULTS, **values, **resolved}, simulated=True)


def _check_unchanged(cell: xr.Dataset, kind: str, part: OwnPart) -> None:
    if part.file and part.digest != recorded_digests(cell).get(part.key(kind)):
        raise ValueError(
            f"{kind} {part.label}: {part.file}, or a file that it imports, has changed since the dataset was "
            "made, so the figure would show another model. Restore it, or run the sweep again"
        )
