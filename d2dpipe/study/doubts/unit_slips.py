"""Find the bare numbers that were probably meant in another unit. Each parameter declares which are `unusual`."""

from collections.abc import Iterator, Sequence
from typing import Any

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.declaration import Parameter
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.values.kinds import WithUnit

_VALUES_OF_A_LONG_AXIS = 5


def unit_slips(cells: Sequence[Cell]) -> Iterator[str]:
    for name, parameter in PARAMETERS.items():
        if parameter.unusual and (slip := _slip(parameter, {cell.point[name] for cell in cells})):
            yield slip


def _slip(parameter: Parameter[Any], values: set[float]) -> str | None:
    bare = sorted(value for value in values if not isinstance(value, WithUnit))
    for slip in parameter.unusual:
        doubted = [value for value in bare if slip.above < value < slip.below]
        # A long axis may pass through such values, as one of powers does between 0 and 1 dBm.
        passes_through = len(values) >= _VALUES_OF_A_LONG_AXIS and 2 * len(doubted) < len(values)
        if doubted and not passes_through:
            value = f"{doubted[0]:g}"
            read_as = f"{value} {parameter.kind.unit.symbol}"
            return (
                f"{parameter.name} is read as {read_as}; {slip.advice.format(value)}. If it is right, write {read_as}"
            )
    return None
