"""Describe a sweep's dataset, short of its numbers: its dimensions, and the labels of its coordinates.

Planning and every job import this, so it must lead neither to xarray nor to the config's reader.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from d2dpipe.cell.measures import Measure
from d2dpipe.cell.own.arguments import Flag
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.values.kinds import Value

BLOCK = "block"
"""A paired dataset has this dimension."""
PERCENTILE = "percentile"
"""A dataset with measures has this dimension."""

OWN_ARGUMENT = "own argument"
CASES = "cases"
"""These two are the attribute `role` of a coordinate that is no built-in parameter."""

_MOST_LISTED = 20


@dataclass(frozen=True)
class FunctionRecord:
    """A variable of this name has this value in each cell that ran the own function of this kind and label."""

    name: str
    kind: str
    label: str
    value: float
    attributes: dict[str, str]


@dataclass(frozen=True)
class Layout:
    """A layout is all that is known of a dataset before any of its cells is computed."""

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
    function_records: tuple[FunctionRecord, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.shape_of(self.dimensions)

    def shape_of(self, dimensions: Sequence[str]) -> tuple[int, ...]:
        return tuple(len(self.coordinates[name][0]) for name in dimensions)

    def dimensions_of(self, coordinate: str) -> tuple[str, ...]:
        return (coordinate,) if coordinate in self.dimensions else self.along.get(coordinate, ())


def blocks_name(variable: str) -> str:
    """Name the variable that holds this one's estimates along `block`."""
    return f"{variable}_blocks"


def coordinate(name: str, values: Sequence[Value | None]) -> tuple[list[Any], dict[str, str]]:
    """Give the values and attributes of a parameter or an own argument in a dataset."""
    if name not in PARAMETERS:
        return _stored(values), {"long_name": name, "units": "1", "role": OWN_ARGUMENT}
    parameter = PARAMETERS[name]
    attributes = {"long_name": parameter.long_name, "units": parameter.kind.unit.symbol or "1"}
    if parameter.symbol:
        attributes["symbol"] = parameter.symbol
    return _stored(values), attributes


def is_meant(label: object, written: object) -> bool:
    """Tell whether what a user wrote differs from a label only by being text, or by rounding, as np.arange's do."""
    if str(label) == str(written):
        return True
    if str(label) in ("True", "False"):
        return str(label).lower() == str(written).lower()
    try:
        number = float(str(written))
        # Two large seeds are as close as rounding, and still differ.
        return label == number if isinstance(label, int) else math.isclose(float(str(label)), number, rel_tol=1e-12)
    except ValueError:
        return False


def listed_labels(labels: Iterable[object]) -> str:
    """Word the first of a coordinate's labels, for the error that a wanted one is not among them."""
    texts = list(dict.fromkeys(f"{label:.15g}" if isinstance(label, float) else str(label) for label in labels))
    if len(texts) > _MOST_LISTED:
        texts[_MOST_LISTED:] = ["…"]
    return ", ".join(texts) or "none"


def _stored(values: Sequence[Value | None]) -> list[Any]:
    """Bring the values to one type: booleans, numbers with NaN for what is left out, or texts with an empty one."""
    if all(isinstance(value, Flag) for value in values):
        return [value is Flag.TRUE for value in values]
    if all(isinstance(value, int | float | None) for value in values):
        return [math.nan if value is None else value for value in values]
    return ["" if value is None else str(value) for value in values]
