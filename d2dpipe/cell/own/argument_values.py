"""A sweep gives these kinds of value to the arguments of a user's own function."""

from enum import Enum
from typing import TypeAlias


class Flag(Enum):
    """A flag is a boolean that equals no number.

    Python takes True for 1, so cells that differ in that would pass for one.
    """

    FALSE = False
    TRUE = True

    def __str__(self) -> str:
        return str(self.value)


ArgumentValue: TypeAlias = int | float | str | Flag
"""A whole number is always an `int`, so that 1 and 1.0 are one value."""
Arguments: TypeAlias = tuple[tuple[str, ArgumentValue], ...]
"""The names stand with their values, in the order of the alphabet."""


def plain(value: ArgumentValue) -> int | float | str:
    """Give the value as a user's function and JSON know it."""
    return bool(value.value) if isinstance(value, Flag) else value
