"""Describe a sweep's dataset, short of its numbers."""

import json
import math
from typing import Any

from d2dpipe.code_digest import code_of
from d2dpipe.config.parameters import PARAMETERS
from d2dpipe.config.values import OwnPolicy, Table, Value
from d2dpipe.grid.cells import Cell, Tables
from d2dpipe.grid.identity import digest
from d2dpipe.grid.sweep import Sweep


def layout_of(sweep: Sweep, cells: list[Cell], tables: Tables) -> dict[str, Any]:
    """The `Layout` that storage builds the dataset from."""
    config = resolved_config(sweep)
    contents = {
        str(value): code_of((), value.file).digest
        if isinstance(value, OwnPolicy)
        else tables.digest(value, len(tables[value].counts))
        for value in (*sweep.values("policy"), *sweep.values("demand"))
        if isinstance(value, OwnPolicy | Table)
    }
    return {
        "dimensions": list(sweep.axes),
        "coordinates": {name: _coordinate(name, sweep) for name in (*sweep.axes, *sweep.fixed)},
        "n_files": max(cell.analysis["N_f"] for cell in cells),
        "n_cells": len(cells),
        "attributes": {
            "config": json.dumps(config, ensure_ascii=False),
            "input_digests": json.dumps(contents, ensure_ascii=False),
            "config_digest": digest([list(sweep.axes), config, contents]),
        },
    }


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
    if isinstance(value, Table):
        return {"file": value.path, **value.columns}
    if isinstance(value, float) and math.isinf(value):
        return "off" if name == "noise" else "inf"
    return str(value) if isinstance(value, OwnPolicy) else value


def _coordinate(name: str, sweep: Sweep) -> tuple[list[Any], dict[str, str]]:
    parameter, values = PARAMETERS[name], list(sweep.values(name))
    attributes = {"long_name": parameter.long_name, "units": parameter.kind.unit.symbol or "1"}
    if parameter.symbol:
        attributes["symbol"] = parameter.symbol
    if name in sweep.scales:
        attributes["scale"] = sweep.scales[name]
    numeric = all(isinstance(value, int | float) for value in values)
    return values if numeric else [str(value) for value in values], attributes
