"""Write a sweep out again as a config, for the record in its dataset."""

import math
from collections.abc import Iterable
from typing import Any

from d2dpipe.cell.own.arguments import Flag, plain
from d2dpipe.cell.parameters import MAX_DROPS
from d2dpipe.cell.values.demand_sources import DemandFile
from d2dpipe.cell.values.kinds_of_value import Value
from d2dpipe.cell.values.measured_positions import MeasuredPositions
from d2dpipe.study.grid.sweep import Sweep


def resolved_config(sweep: Sweep) -> dict[str, Any]:
    """Give the sweep as a config would give it, with every default and every point of a range written out."""
    grid: dict[str, object] = {}
    for name, values in sweep.axes.items():
        grid[name] = _cases(sweep, name) if name in sweep.cases else _all_written(name, values)
    for name, value in sweep.fixed.items():
        if name not in sweep.from_data and not _is_no_limit(name, value, sweep.values("precision")):
            grid[name] = _written(name, value)
    exclude = [{name: _all_written(name, values) for name, values in rule.items()} for rule in sweep.exclude]
    config: dict[str, Any] = {"grid": grid, "exclude": exclude}
    if sweep.measures:
        config["measures"] = [str(measure.choice) for measure in sweep.measures]
    if sweep.paired:
        config["paired"] = True
    return config


def _cases(sweep: Sweep, dimension: str) -> dict[Value, dict[str, object]]:
    cases = {}
    for position, label in enumerate(sweep.axes[dimension]):
        values = {name: _of_case(sweep, name, dimension, position) for name in sweep.cases[dimension]}
        cases[label] = {name: _written(name, value) for name, value in values.items() if value is not None}
    return cases


def _of_case(sweep: Sweep, name: str, dimension: str, position: int) -> Value | None:
    """A value that also varies along another dimension was not written in the case, but follows from that."""
    if as_written := sweep.from_data.get(name):
        return as_written.values[position]
    value, *others = _values_in_case(sweep, name, dimension, position)
    if others or _is_no_limit(name, value, _values_in_case(sweep, "precision", dimension, position)):
        return None
    return value


def _values_in_case(sweep: Sweep, name: str, dimension: str, position: int) -> set[Value | None]:
    values = sweep.array(name)
    axis = list(sweep.axes).index(dimension)
    if values.shape[axis] > 1:
        values = values.take([position], axis=axis)
    return set(values.flat)


def _is_no_limit(name: str, value: Value | None, precisions: Iterable[Value | None]) -> bool:
    """Tell whether these are the drops that follow from a precision.

    If they were written out, the config would ask for all of them once its precision is switched off.
    """
    return name == "drops" and value == MAX_DROPS and all(precisions)


def _all_written(name: str, values: tuple[Value, ...]) -> list[object]:
    return [_written(name, value) for value in values]


def _written(name: str, value: Value) -> object:
    if isinstance(value, DemandFile | MeasuredPositions) and value.path:
        return {"file": value.path, **dict(value.keys)}
    if isinstance(value, Flag):
        return plain(value)
    if isinstance(value, float) and math.isinf(value):
        return "off" if name == "noise" else str(value)
    return value if isinstance(value, int | float) else str(value)
