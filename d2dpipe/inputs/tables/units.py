"""The row of units that instruments and laboratories write below a header."""

import re

from d2dpipe.inputs.tables.header import COUNT_NAME, is_missing
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import fold

_UNIT = re.compile(
    r"[kcdmµμun]?m|(kilo|centi|milli)?met(er|re)s?|ft|feet|foot|in|inch(es)?|yd|mi|miles?|px|pixels?"
    r"|°[nec]?|deg(rees?)?([ _]?(north|east|n|e|c))?|rad"
    r"|[mµμun]?s|(milli)?sec(ond)?s?|min(ute)?s?|h|hours?|d|days?|weeks?|months?|years?|frames?|utc|hz|fps"
    r"|[kmgt]?i?b|bytes?|bits?|dbm?|%|percent|#|n|no\.?|number|pcs|times|thousands?|millions?|id|name|text"
)


def is_row_of_units(cells: list[str], numeric: list[int]) -> bool:
    """Whether a row has units where the rows below it have numbers, and so cannot be data with a mistyped cell."""
    if any(map(is_number, cells)):
        return False
    filled = [at for at, cell in enumerate(cells) if not is_missing(cell.strip("[]()"))]
    n_units = sum(_is_unit(cells[at]) for at in filled if at in numeric)
    # One unit alone could be a slip, unless the row has nothing else that could name an item.
    return n_units > 1 or (n_units == 1 and all(_is_unit(cells[at]) for at in filled))


def _is_unit(cell: str) -> bool:
    parts = re.split(r"/| per ", fold(cell).strip("[]() ").removeprefix("in ").removeprefix("1/"))
    return all(_UNIT.fullmatch(part) or COUNT_NAME.fullmatch(part) for part in parts)
