"""Describe a sweep's dataset, short of its numbers."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.identity import digest
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.values.demand_sources import DemandFile
from d2dpipe.cell.values.kinds_of_value import Value
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.sweep import Sweep


@dataclass(frozen=True)
class Layout:
    dimensions: tuple[str, ...]
    coordinates: dict[str, tuple[list[Any], dict[str, str]]]
    """The values and attributes of each parameter."""
    items: dict[str, Sequence[str]]
    """The ranked names of each measured demand, by its label."""
    n_files: int
    """Of the largest catalogue."""
    attributes: dict[str, str]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.coordinates[name][0]) for name in self.dimensions)


def layout_of(sweep: Sweep, cells: Sequence[Cell], demands: Demands) -> Layout:
    config, n_files = resolved_config(sweep), max(cell.analysis.n_files for cell in cells)
    contents = {part.key(name): part.digest for (name, _), part in sweep.own_parts().items()}
    contents |= {str(source): demands.digest(source) for source in sweep.measured()}
    coordinates = {name: coordinate(name, sweep.values(name)) for name in (*sweep.axes, *sweep.fixed)}
    for name, scale in sweep.scales.items():
        coordinates[name][1]["scale"] = scale
    items = {str(source): demands[source].items[:n_files] for source in sweep.measured()}
    attributes = {
        "config": json.dumps(config, ensure_ascii=False),
        "input_digests": json.dumps(contents, ensure_ascii=False),
        "config_digest": digest([list(sweep.axes), config, contents]),
    }
    return Layout(tuple(sweep.axes), coordinates, items, n_files, attributes)


def coordinate(name: str, values: Sequence[Value]) -> tuple[list[Any], dict[str, str]]:
    """A parameter's values and attributes in a dataset. The values are text unless all are numbers."""
    parameter = PARAMETERS[name]
    attributes = {"long_name": parameter.long_name, "units": parameter.kind.unit.symbol or "1"}
    if parameter.symbol:
        attributes["symbol"] = parameter.symbol
    numeric = all(isinstance(value, int | float) for value in values)
    return list(values) if numeric else [str(value) for value in values], attributes


def resolved_config(sweep: Sweep) -> dict[str, Any]:
    """The sweep as a config would give it, with every default and every point of a range written out."""
    grid = {name: [_written(name, value) for value in values] for name, values in sweep.axes.items()}
    return {
        "grid": grid | {name: _written(name, value) for name, value in sweep.fixed.items()},
        "exclude": [
            {name: [_written(name, v) for v in among] for name, among in rule.items()} for rule in sweep.exclude
        ],
    }


def _written(name: str, value: Value) -> object:
    if isinstance(value, DemandFile):
        return {"file": value.path, **dict(value.keys)}
    if isinstance(value, float) and math.isinf(value):
        return "off" if name == "noise" else "inf"
    return value if isinstance(value, int | float) else str(value)
