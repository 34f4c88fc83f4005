"""Find the user's own positions and scheduler that made a dataset, or say why they cannot be found."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.own.remembering import remembered
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.cell.stages.simulator_inputs import WORLD_PARTS
from d2dpipe.figures.checks.scope import Scope
from d2dpipe.figures.ground.one_drop import recorded_digests
from d2dpipe.figures.kinds import OwnParts

if TYPE_CHECKING:
    import xarray as xr


def recorded_parts(dataset: xr.Dataset, scope: Scope) -> OwnParts:
    """Those of the cells in `scope`."""
    digests, parts = recorded_digests(dataset), {}
    for parameter in WORLD_PARTS:
        built_in = PART_KINDS[parameter].built_in
        for label in scope.values(parameter):
            digest = digests.get(f"{parameter} {label}") or (digests.get(label) if ":" in label else None)
            if digest is None and label in built_in:
                continue
            if digest is None or not _is_recorded(dataset, scope):
                raise ValueError(
                    f"{parameter} {label}: the dataset does not record which code made these cells. A join keeps only "
                    "the record of its first dataset, so draw this figure from the dataset as it was made"
                )
            find = _function if f"{parameter} {label}" in digests else _file
            parts[parameter, label] = find(dataset, parameter, label, digest)
    return parts


def _is_recorded(dataset: xr.Dataset, scope: Scope) -> bool:
    """Whether the cells lie in the sweep that the dataset's attributes describe."""
    joined_along = {*dataset.dims, *(name for name, values in dataset.coords.items() if not values.ndim)}
    if joined_along - {*PARAMETERS, "file"} or not all(index.is_unique for index in dataset.indexes.values()):
        return False
    for name, written in json.loads(dataset.attrs.get("config", "{}")).get("grid", {}).items():
        recorded = {_as_in_dataset(name, value) for value in (written if isinstance(written, list) else [written])}
        if set(scope.values(name)) - recorded - set(recorded_digests(dataset) if name == "demand" else ()):
            return False
    return True


def _as_in_dataset(name: str, written: object) -> object:
    if isinstance(written, dict):
        return None  # measured demand, whose label stands among the digests
    return PARAMETERS[name].kind.read(written) if written in ("inf", "off") and name not in PART_KINDS else written


def _function(dataset: xr.Dataset, parameter: str, label: str, digest: str) -> OwnPart:
    if part := remembered(digest):
        return part
    raise ValueError(
        f"{parameter} {label} was a function in an earlier Python session, and a dataset does not hold its code. Run "
        f"the sweep again, or keep the function in a file and give it as file.py:{label}"
    )


def _file(dataset: xr.Dataset, parameter: str, label: str, digest: str) -> OwnPart:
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
            f"{parameter} {label}: its file is missing, and the figure needs it to simulate a drop (looked for "
            f"{', '.join(map(str, files))})"
        )
    # If none is the same as it was, `drop_of` refuses the first.
    return next((part for part in found if part.digest == digest), found[0])
