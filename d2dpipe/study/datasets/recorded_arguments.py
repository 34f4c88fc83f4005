"""Find the own arguments that one cell of a dataset was computed with."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from d2dpipe.cell.own.arguments import ArgumentValue
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.study.config.own_values import OwnArgument

if TYPE_CHECKING:
    import xarray as xr


def with_recorded_arguments(part: OwnPart, kind: str, cell: xr.Dataset) -> OwnPart:
    """Give the part as this cell ran it. `cell` is a selection of one cell from a dataset."""
    names = json.loads(cell.attrs.get("own_arguments", "{}")).get(f"{kind} {part.label}", [])
    arguments = []
    for name in names:
        if name not in cell.coords:
            raise ValueError(f"the {kind} {part.label} was given {name}, which the dataset has lost")
        value = _value(name, cell)
        if value is not None:
            arguments.append((name, value))
    return replace(part, arguments=tuple(arguments))


def _value(name: str, cell: xr.Dataset) -> ArgumentValue | None:
    """None stands for the function's default."""
    stored = cell[name].item()
    if isinstance(stored, float) and math.isnan(stored):
        return None
    if not isinstance(stored, str):
        return OwnArgument(in_a_config=False).read(stored)
    # A coordinate of mixed values holds them all as text, but the recorded config has kept their types.
    for written in _candidates(name, cell):
        if str(written) == stored:
            return OwnArgument(in_a_config=written in ("inf", "-inf")).read(written)
    return stored or None


def _candidates(name: str, cell: xr.Dataset) -> list[Any]:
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
