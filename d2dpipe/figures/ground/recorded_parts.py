"""Find the user's own parts that made a dataset, or say why they cannot be found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from d2dpipe.cell.own.notebook_functions import remembered
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.cell.steps.scenario import SCENARIO_PARTS
from d2dpipe.cell.values.data import MeasuredPositions, digest_key
from d2dpipe.figures.checks.scope import Scope
from d2dpipe.figures.data.levels import WITHIN_A_CELL, is_left_out
from d2dpipe.figures.data.recorded_grid import RecordedGrid
from d2dpipe.figures.ground.one_drop import recorded_digests
from d2dpipe.figures.kinds import OwnParts
from d2dpipe.study.datasets.layout import is_meant
from d2dpipe.study.datasets.recorded_inputs import recorded_positions

if TYPE_CHECKING:
    import xarray as xr


def recorded_parts(dataset: xr.Dataset, scope: Scope) -> OwnParts:
    """The user's own parts that the drops of the cells in `scope` run."""
    parts = {}
    for kind in SCENARIO_PARTS:
        for label in scope.values(kind):
            # A user's function may have the name of a built-in part.
            is_a_function = f"{kind} {label}" in recorded_digests(dataset)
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


def _recorded_part(dataset: xr.Dataset, kind: str, label: str) -> OwnPart | MeasuredPositions | None:
    digests = recorded_digests(dataset)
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
    digests = recorded_digests(dataset)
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
