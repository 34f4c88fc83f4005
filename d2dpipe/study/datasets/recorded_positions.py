"""Find the measured positions that made a dataset, which holds only their digest."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from d2dpipe.cell.values.data import MeasuredPositions, digest_key, read_positions

_REMEMBERED: dict[str, MeasuredPositions] = {}


def remember_positions(positions: MeasuredPositions) -> None:
    """Keep what `d2dpipe.sweep` was given, since a later figure may need it to simulate a drop."""
    _REMEMBERED[positions.points.digest] = positions


def recorded_positions(dataset: Any, label: str) -> MeasuredPositions | None:
    """Give the points that the dataset has under this label, or None if the label is not that of measured positions."""
    digest = json.loads(dataset.attrs.get("input_digests", "{}")).get(digest_key(label))
    if digest is None:
        return None
    if digest in _REMEMBERED:
        return replace(_REMEMBERED[digest], label=label)
    tables = [table for table in _mappings(json.loads(dataset.attrs["config"])) if _has_label(table, label)]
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


def _has_label(table: dict[str, Any], label: str) -> bool:
    path = table.get("file")
    return isinstance(path, str) and (label == path or label.startswith(f"{path} ("))


def _mappings(tree: object) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for branch in tree:
            yield from _mappings(branch)
