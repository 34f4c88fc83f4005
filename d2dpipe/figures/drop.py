"""One drop of the real simulator for a cell of a dataset, as a map and a schedule show it.

The drop must run the user's own parts as they were when the dataset was made. If they cannot be found or have changed,
the figure is refused with the reason.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from d2dpipe.cell.cells import setting_of
from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.declaration import Affects
from d2dpipe.cell.own.notebook_functions import remembered
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import DEFAULTS, PARAMETERS, PART_KINDS, Setting
from d2dpipe.cell.steps.scenario import SCENARIO_PARTS, built_scenario, sketched_scenario
from d2dpipe.cell.values.data import MeasuredPositions, digest_key
from d2dpipe.cell.values.kinds import Whole
from d2dpipe.figures.dataset import WITHIN_A_CELL, RecordedGrid, cell_dimensions, is_left_out
from d2dpipe.figures.kinds import OwnParts
from d2dpipe.figures.scope import Scope
from d2dpipe.simulation.checks import check_size
from d2dpipe.study.datasets.layout import is_meant
from d2dpipe.study.datasets.recorded_inputs import recorded_positions, with_recorded_arguments
from d2dpipe.support.messages import BadValue

if TYPE_CHECKING:
    import xarray as xr

    from d2dpipe.simulation.drop import Drop

# A dataset holds the caching and the number of slots themselves, so a drop needs nothing that only chose them.
_ONLY_DESIGN = ("policy", "objective", "starts", "slots", "N_f")
_PARAMETERS_OF_A_DROP = tuple(
    name for name, parameter in PARAMETERS.items() if name not in _ONLY_DESIGN and parameter.affects != Affects.EFFORT
)
NEEDS = (
    *(name for name in _PARAMETERS_OF_A_DROP if PARAMETERS[name].affects != Affects.ZIPF),
    *("n_slots", "n_files", "request_probability", "caching_probability"),
)
"""What a dataset must still have for a drop."""


def check_can_be_simulated(point: Mapping[str, Any]) -> None:
    """Refuse a cell whose drop the simulator would refuse. Neither its slots nor its caching decide that."""
    values = {name: point[name] for name in _PARAMETERS_OF_A_DROP if name in point}
    for kind in SCENARIO_PARTS:
        # A dataset has only the label of a user's part, and that is enough for a sketch.
        if isinstance(label := values[kind], str) and label not in PART_KINDS[kind].built_in:
            values[kind] = OwnPart(label, label)
    try:
        check_size(sketched_scenario(_setting(values, n_slots=1, n_files=1)))
    except ValueError as error:
        raise BadValue((), f"this figure cannot simulate the drop that it shows: {error}") from None


def one_cell(data: xr.Dataset) -> xr.Dataset | None:
    """The only cell of the data, or None if it is excluded or unfinished."""
    cell = data.squeeze(cell_dimensions(data))
    return cell if cell["n_slots"].notnull() else None


def own_parts_of(cell: xr.Dataset, own: OwnParts) -> dict[str, OwnPart | MeasuredPositions]:
    """The user's own parts that a drop of this cell runs, by their kind."""
    labels = {kind: cell[kind].item() for kind in SCENARIO_PARTS}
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
    with built_scenario(setting, helpers) as scenario:
        drop = full_drop(q, c, scenario, setting.seed, 0)
    code_of((), [part.file for part in functions.values() if part.file]).check(helpers)
    return drop


def recorded_parts(dataset: xr.Dataset, scope: Scope) -> OwnParts:
    """The user's own parts that the drops of the cells in `scope` run."""
    parts = {}
    for kind in SCENARIO_PARTS:
        for label in scope.values(kind):
            # A user's function may have the name of a built-in part.
            is_a_function = f"{kind} {label}" in _recorded_digests(dataset)
            if label in PART_KINDS[kind].built_in and not is_a_function:
                continue
            part = _recorded_part(dataset, kind, label) if _is_recorded(dataset, scope) else None
            if part is None:
                raise ValueError(
                    f"{kind} {label}: the dataset does not record which code made these cells. A join keeps only "
                    "the record of its first dataset, so draw this figure from the dataset as it was made"
                )
            parts[kind, label] = part
    return parts


def _recorded_digests(dataset: xr.Dataset) -> Mapping[str, str]:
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
    if part.file and part.digest != _recorded_digests(cell).get(part.key(kind)):
        raise ValueError(
            f"{kind} {part.label}: {part.file}, or a file that it imports, has changed since the dataset was "
            "made, so the figure would show another model. Restore it, or run the sweep again"
        )


def _recorded_part(dataset: xr.Dataset, kind: str, label: str) -> OwnPart | MeasuredPositions | None:
    digests = _recorded_digests(dataset)
    if digest := digests.get(f"{kind} {label}"):
        return _function(kind, label, digest)
    if kind == "positions" and (points := recorded_positions(dataset, label)):
        return points
    if ":" in label and label in digests:
        return _file(dataset, kind, label, digests[label])
    return None


def _is_recorded(dataset: xr.Dataset, scope: Scope) -> bool:
    """Whether the cells lie in the sweep that the dataset's attributes describe, and were not joined to it."""
    grid = RecordedGrid.of(dataset)
    single_values = [name for name, values in dataset.coords.items() if not values.ndim]
    has_a_new_dimension = {*dataset.dims, *single_values} - {*PARAMETERS, *grid.values, *WITHIN_A_CELL}
    if has_a_new_dimension or not all(index.is_unique for index in dataset.indexes.values()):
        return False
    digests = _recorded_digests(dataset)
    for name, written in grid.values.items():
        for value in scope.values(name):
            # The label of a table is not in the grid, but among the digests.
            is_a_table = value in digests or digest_key(str(value)) in digests
            if not is_a_table and not _is_among(name, value, written):
                return False
    return True


def _is_among(name: str, value: object, written: Sequence[object]) -> bool:
    """Whether a dataset's value is one of those that the config wrote."""
    left_to_its_default = name not in PARAMETERS and is_left_out(value)
    switched_off = value == -math.inf and "off" in written
    return left_to_its_default or switched_off or any(is_meant(value, other) for other in written)


def _function(kind: str, label: str, digest: str) -> OwnPart:
    if part := remembered(digest):
        return part
    raise ValueError(
        f"{kind} {label} was a function in an earlier Python session, and a dataset does not hold its code. Run "
        f"the sweep again, or keep the function in a file and give it as file.py:{label}"
    )


def _file(dataset: xr.Dataset, kind: str, label: str, digest: str) -> OwnPart:
    """A label is relative to the config or the notebook that gave it, and a dataset does not record where that was."""
    path, _, name = label.rpartition(":")
    projects = [Path.cwd(), *Path(dataset.encoding.get("source", "")).parents[1:2]]
    files = [folder / Path(path).expanduser() for project in projects for folder in (project, project / "config")]
    if (part := remembered(digest)) and part.file:
        files.insert(0, part.file)
    files = list(dict.fromkeys(file.parent.resolve() / file.name for file in files))
    found = [OwnPart(label, name, file) for file in files if file.is_file()]
    if not found:
        raise ValueError(
            f"{kind} {label}: its file is missing, and the figure needs it to simulate a drop (looked for "
            f"{', '.join(map(str, files))})"
        )
    # If none is the same as it was, `drop_of` refuses the first.
    return next((part for part in found if part.digest == digest), found[0])
