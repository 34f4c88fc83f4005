"""The unit of x and y that a table's header names."""

import re

from d2dpipe.inputs.keys import METRES_IN_UNIT
from d2dpipe.inputs.positions.table import CoordinateColumns
from d2dpipe.inputs.tables.header import is_missing
from d2dpipe.inputs.tables.sheet import fold
from d2dpipe.inputs.tables.table import Table

_SPELLINGS = {
    "m": "m|met(re|er)s?",
    "km": "km|kilomet(re|er)s?",
    "cm": "cm|centimet(re|er)s?",
    "mm": "mm|millimet(re|er)s?",
    "micrometres": "[μu]m|microns?|micromet(re|er)s?",
    "nanometres": "nm|nanomet(re|er)s?",
    "ft": "ft|feet|foot",
    "inches": "inch(es)?",
    "yards": "yd|yards?",
    "miles": "mi|miles?",
    "pixels": "px|pixels?",
}


def other_unit(columns: CoordinateColumns, unit: str) -> list[str]:
    """A warning if the name of a column of coordinates has another unit than the one in which it is read."""
    if columns.in_degrees:
        return []
    for column in columns.east, columns.north:
        named = _unit_below(columns.table, column) or _unit_in(columns.table.names[column])
        if named not in (None, unit):
            fix = f"Give `unit: {named}`" if named in METRES_IN_UNIT else "Convert them to metres"
            return [f"x and y are read in {unit}, but column {columns.table.label(column)} names {named}. {fix}"]
    return []


def _unit_below(table: Table, column: int) -> str | None:
    """The column's unit in a row of units, which is as it is written there unless it is a known one."""
    written = table.units[column].strip("[]() ") if table.units else ""
    if is_missing(written):
        return None
    return _unit_in(f"in {written}") or written


def _unit_in(name: str) -> str | None:
    """The unit that ends a name, as in x/cm, x_km, xkm, posXMm and `East (feet)`."""
    spaced = re.sub(r"(?<=[a-zXY])(?=[A-Z][a-z])", " ", name)
    spaced = re.sub(r"^[xy]", r"\g<0> ", fold(spaced))
    # Elsewhere, "in" is an ordinary word.
    spaced = re.sub(r"[(\[/] ?in\b\W*$", " inches", spaced)
    words = re.findall(r"[^\W\d_]+", spaced)
    if len(words) < 2:
        return None
    return next((unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, words[-1])), None)
