"""Describe a sweep's dataset, short of its numbers. Jobs import this, so it must not lead to the config's reader."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from d2dpipe.cell.declared_measures import Measure
from d2dpipe.cell.own.arguments import Flag
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.values.kinds_of_value import Value

OWN_ARGUMENT = "own argument"
CASES = "cases"
"""These two are the attribute `role` of a coordinate that is no built-in parameter."""


@dataclass(frozen=True)
class Layout:
    dimensions: tuple[str, ...]
    coordinates: dict[str, tuple[list[Any], dict[str, str]]]
    """Each parameter, own argument and dimension of cases has its values and attributes here."""
    items: dict[str, Sequence[str]]
    """Each measured demand has the ranked names of its items here, under its label."""
    n_files: int
    """The largest catalogue has this many files."""
    attributes: dict[str, str]
    along: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """A coordinate that lies along other dimensions has those here. Its values are flattened in C order."""
    paired: bool = False
    """A paired dataset has the dimension `block`."""
    measures: tuple[Measure, ...] = ()
    gives_objective: bool = False
    """A user who wrote `objective` needs no warning about noise."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.shape_of(self.dimensions)

    def shape_of(self, dimensions: Sequence[str]) -> tuple[int, ...]:
        return tuple(len(self.coordinates[name][0]) for name in dimensions)

    def dimensions_of(self, coordinate: str) -> tuple[str, ...]:
        return (coordinate,) if coordinate in self.dimensions else self.along.get(coordinate, ())


def coordinate(name: str, values: Sequence[Value | None]) -> tuple[list[Any], dict[str, str]]:
    """Give the values and attributes of a parameter or an own argument in a dataset."""
    if name not in PARAMETERS:
        return _stored(values), {"long_name": name, "units": "1", "role": OWN_ARGUMENT}
    parameter = PARAMETERS[name]
    attributes = {"long_name": parameter.long_name, "units": parameter.kind.unit.symbol or "1"}
    if parameter.symbol:
        attributes["symbol"] = parameter.symbol
    return _stored(values), attributes


def _stored(values: Sequence[Value | None]) -> list[Any]:
    """Bring the values to one type: booleans, numbers with NaN for what is left out, or texts with an empty one."""
    if all(isinstance(value, Flag) for value in values):
        return [value is Flag.TRUE for value in values]
    if all(isinstance(value, int | float | None) for value in values):
        return [math.nan if value is None else value for value in values]
    return ["" if value is None else str(value) for value in values]
