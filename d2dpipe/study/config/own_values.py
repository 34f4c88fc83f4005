"""Read the value of an own argument: a number, a text or a boolean."""

import math
import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from d2dpipe.cell.own.arguments import ArgumentValue, Flag
from d2dpipe.cell.values.kinds import Kind, Number, Text
from d2dpipe.cell.values.units import PLAIN, has_known_unit, read_quantity

_BOOLEANS = {"true": Flag.TRUE, "false": Flag.FALSE}
_SWITCHES = {"yes": Flag.TRUE, "on": Flag.TRUE, "no": Flag.FALSE, "off": Flag.FALSE}
_NUMBERS_WITH_COMMAS = re.compile(r"[-+]?[\d.]+(, ?[-+]?[\d.]+)+")
_LARGEST_WHOLE = 2**63 - 1


@dataclass(frozen=True)
class Unread:
    """The entry of a key that is no parameter stays unread at first.

    It is read once the sweep's functions are known to take it.
    """

    raw: object


class Verbatim(Text):
    """A config marks this text with `!!str`, so it is a text whatever the function expects."""


class OwnNumber(Number[int | float]):
    """An own argument may take any number. A whole one is an `int`, however it was written."""

    def read(self, raw: object) -> int | float:
        exact = self._quantity(raw)
        if abs(exact) <= _LARGEST_WHOLE and exact == exact.to_integral_value():
            return int(exact)
        value = float(exact)
        is_written_in_full = exact.as_tuple().exponent == 0
        if is_written_in_full and Decimal(value) != exact:
            raise ValueError(f"{raw} is too large for a dataset to hold exactly; give it as a text")
        return int(value) if value.is_integer() and abs(value) <= _LARGEST_WHOLE else value

    def allowed(self) -> str:
        return "any number"


ANY_NUMBER = OwnNumber(-math.inf, math.inf)


@dataclass(frozen=True)
class OwnArgument(Kind[ArgumentValue]):
    in_a_config: bool
    """A config gives its numbers and booleans as text. In Python a text is always a text."""
    expects_text: bool = False
    """It tells whether the function's default is a text.

    That decides where the writing is ambiguous, as with `off`.
    """
    expects_number: bool = False
    """It tells whether that default is a number or a boolean.

    Quotes in a config then change nothing, as for a built-in parameter.
    """

    def read(self, raw: object) -> ArgumentValue:
        if isinstance(raw, Flag):
            return raw
        if isinstance(raw, bool | np.bool_):
            return Flag(bool(raw))
        if isinstance(raw, numbers.Real | Decimal):
            return ANY_NUMBER.read(raw)
        if not isinstance(raw, str):
            raise ValueError(f"a {type(raw).__name__} cannot be an argument's value. Allowed: {self.allowed()}")
        if isinstance(raw, Verbatim):
            return str(raw)
        if self.expects_number and not self.expects_text and has_known_unit(raw):
            raise ValueError(
                f"{raw} has a unit, but an own argument takes no unit; write the number that your function expects"
            )
        return str(raw) if self._stays_text(raw) else self._unquoted(raw)

    def allowed(self) -> str:
        return "a number, a text or a boolean"

    def schema(self) -> dict[str, Any]:
        return {"type": ["number", "string", "boolean"]}

    def _stays_text(self, raw: str) -> bool:
        if self.in_a_config and self.expects_number and not self.expects_text:
            return False
        if isinstance(raw, Text):
            return raw.quoted
        # Snakemake has read a module's config, and does not tell which texts had quotes.
        return self.expects_text or not self.in_a_config

    def _unquoted(self, raw: str) -> ArgumentValue:
        booleans = _BOOLEANS if self.expects_text else _BOOLEANS | _SWITCHES
        if raw.lower() in booleans:
            return booleans[raw.lower()]
        if _NUMBERS_WITH_COMMAS.fullmatch(raw):
            raise ValueError(f"the comma in {raw} is ambiguous: write 0.5 or 1000, a list as [1, 2], or text in quotes")
        try:
            number = read_quantity(raw, PLAIN)
        except ValueError:
            return str(raw)
        return ANY_NUMBER.read(number)
