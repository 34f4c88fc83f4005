"""Find the inputs that made a dataset, and check that they have not changed since.

A figure that simulates a drop needs the cell's own arguments, its measured positions, and the data files that own code
reads. Of the last two, a dataset holds only the digests, in its attribute `input_digests`.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from d2dpipe.cell.own.arguments import ArgumentValue
from d2dpipe.cell.own.data_files.ledger import Ledger, scratch_ledger
from d2dpipe.cell.own.data_files.versions import DataFile, changed_during_the_run
from d2dpipe.cell.own.data_files.watcher import watched
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.values.data import MeasuredPositions, digest_key, read_positions
from d2dpipe.study.config.own_values import OwnArgument

if TYPE_CHECKING:
    import xarray as xr


Result = TypeVar("Result")

INFINITIES = ("inf", "-inf")
"""JSON has no infinite number, so the recorded config has these texts for them."""
_DATA_PREFIX = "data "
_REMEMBERED: dict[str, MeasuredPositions] = {}


def with_recorded_arguments(part: OwnPart, kind: str, cell: xr.Dataset) -> OwnPart:
    """Give the part as this cell ran it. `cell` is a selection of one cell from a dataset."""
    names = json.loads(cell.attrs.get("own_arguments", "{}")).get(f"{kind} {part.label}", [])
    arguments = []
    for name in names:
        if name not in cell.coords:
            raise ValueError(f"the {kind} {part.label} was given {name}, which the dataset has lost")
        value = _argument_value(name, cell)
        if value is not None:
            arguments.append((name, value))
    return replace(part, arguments=tuple(arguments))


def _argument_value(name: str, cell: xr.Dataset) -> ArgumentValue | None:
    """None stands for the function's default."""
    stored = cell[name].item()
    if isinstance(stored, float) and math.isnan(stored):
        return None
    if not isinstance(stored, str):
        return OwnArgument(in_a_config=False).read(stored)
    # A coordinate of mixed values holds them all as text, but the recorded config has kept their types.
    for written in _written_values(name, cell):
        if str(written) == stored:
            return OwnArgument(in_a_config=is_infinity(name, written, cell.attrs)).read(written)
    return stored or None


def is_infinity(name: str, written: object, attributes: Mapping[Any, Any]) -> bool:
    """Tell whether an own argument's value in the recorded config is an infinite number, and not a text like it."""
    return written in INFINITIES and [name, written] not in json.loads(attributes.get("texts_like_infinity", "[]"))


def _written_values(name: str, cell: xr.Dataset) -> list[Any]:
    """List the values that the recorded config gives to the name, in the cell's own case if cases set it."""
    grid = json.loads(cell.attrs.get("config", "{}")).get("grid", {})
    if name in grid:
        return grid[name] if isinstance(grid[name], list) else [grid[name]]
    for dimension, entry in grid.items():
        if isinstance(entry, dict) and dimension in cell.coords:
            case = entry.get(cell[dimension].item())
            if isinstance(case, dict) and name in case:
                return [case[name]]
    return []


def remember_positions(positions: MeasuredPositions) -> None:
    """Keep what `d2dpipe.sweep` was given, since a later figure may need it to simulate a drop."""
    _REMEMBERED[positions.points.digest] = positions


def recorded_positions(dataset: xr.Dataset, label: str) -> MeasuredPositions | None:
    """Give the points that the dataset has under this label, or None if the label is not that of measured positions."""
    digest = json.loads(dataset.attrs.get("input_digests", "{}")).get(digest_key(label))
    if digest is None:
        return None
    if digest in _REMEMBERED:
        return replace(_REMEMBERED[digest], label=label)
    tables = [table for table in recorded_tables(dataset.attrs) if _has_label(table["file"], label)]
    if not tables:
        raise ValueError(
            f"positions {label} was an array in an earlier Python session, and a dataset does not hold its points. "
            "Run the sweep again, or keep the points in a file"
        )
    # A path is relative to the config or the notebook that gave it, and a dataset does not record where that was.
    projects = [Path.cwd(), *Path(dataset.encoding.get("source", "")).parents[1:2]]
    folders = [folder for project in projects for folder in (project, project / "config")]
    candidates = [
        {**table, "file": folder / Path(table["file"]).expanduser()} for folder in folders for table in tables
    ]
    for candidate in candidates:
        with suppress(ValueError):
            if (positions := read_positions(candidate)).points.digest == digest:
                return replace(positions, label=label)
    looked_for = ", ".join(dict.fromkeys(str(candidate["file"]) for candidate in candidates))
    raise ValueError(
        f"positions {label}: its file is missing or has changed since the dataset was made, and the figure needs it "
        f"to simulate a drop (looked for {looked_for})"
    )


def _has_label(path: str, label: str) -> bool:
    return label == path or label.startswith(f"{path} (")


def recorded_tables(attributes: Mapping[Any, Any]) -> Iterator[dict[str, Any]]:
    """List the tables of demand and of positions in a dataset's recorded config. Each has its path under `file`."""
    return _tables_in(json.loads(attributes["config"]))


def _tables_in(tree: object) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict) and isinstance(tree.get("file"), str):
        yield tree
    elif isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _tables_in(branch)


def data_digests(files: Iterable[DataFile], ledger: Ledger) -> dict[str, str]:
    """Give the entries of `input_digests` for all the data files that a sweep's own code read.

    Raises ValueError if its steps read two versions of one.
    """
    versions: dict[str, str | None] = {}
    digests = {}
    for file in files:
        if file.is_listing or ledger.is_written(file.mark):
            continue
        if versions.setdefault(file.name, file.digest) != file.digest:
            raise changed_during_the_run(file.name)
        if file.digest:
            digests[_DATA_PREFIX + file.name] = file.digest
    return dict(sorted(digests.items()))


def recorded_data(attributes: Mapping[Any, Any]) -> dict[str, str]:
    """Give the digest of each data file that a dataset was made from, by the file's name."""
    digests = json.loads(attributes.get("input_digests", "{}"))
    return {key.removeprefix(_DATA_PREFIX): digest for key, digest in digests.items() if key.startswith(_DATA_PREFIX)}


def with_recorded_data(attributes: Mapping[Any, Any], work: Callable[[], Result]) -> Result:
    """Do work that runs a dataset's own parts again. Raises ValueError if they read data that has changed since."""
    with scratch_ledger() as ledger:
        result, files = watched(work, ledger)
    recorded = recorded_data(attributes)
    # The names depend on the working directory, which may be another by now.
    names = {Path(name).name for name in recorded}
    for file in (file for file in files if not file.is_listing):
        if file.digest and Path(file.name).name in names and file.digest not in recorded.values():
            raise ValueError(
                f"{file.name}, which {file.reader} reads, has changed since the dataset was made, so the figure would "
                "show another network. Restore it, or run the sweep again"
            )
    return result
