"""Each kind of value says how a parameter is read, checked and described: a number, a choice or a path."""

import math
import os
from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from d2dpipe.cell.values.units import PLAIN, Unit, has_unit, read_quantity, tidy
from d2dpipe.support.messages import unknown

Value: TypeAlias = Hashable
"""A value is a number, a word, or one of the user's own inputs."""
V = TypeVar("V", bound=Value, covariant=True)
_NUMBER_SCHEMA = {"type": ["number", "string"]}


class Kind(Generic[V]):
    """A kind describes the values that a parameter allows, which are of the type V once they are read."""

    unit = PLAIN

    def read(self, raw: object) -> V:
        """Give the canonical value, or raise a ValueError that says what is wrong and what is allowed."""
        raise NotImplementedError

    def is_one_value(self, array: Any) -> bool:
        """Tell whether an array is a single value, and not an axis of them."""
        return False

    def allowed(self) -> str:
        raise NotImplementedError

    def schema(self) -> dict[str, Any]:
        return {"type": "string"}


@dataclass(frozen=True)
class Number(Kind[V]):
    """The number must lie between two limits. Only numbers can be given as a range."""

    low: float
    high: float
    unit: Unit = PLAIN
    above_low: bool = False

    def _whole(self, raw: object) -> int:
        value = self._quantity(raw)
        if not self.low <= value <= self.high:
            raise ValueError(f"{raw} is out of range. Allowed: {self.allowed()}")
        if value != value.to_integral_value():
            raise ValueError(f"{raw} is not a whole number. Allowed: {self.allowed()}")
        return int(value)

    def _quantity(self, raw: object) -> Decimal:
        try:
            return read_quantity(raw, self.unit)
        except ValueError as error:
            raise ValueError(f"{error}. Allowed: {self.allowed()}") from None

    def allowed(self) -> str:
        start = f"above {self.low:g}, up" if self.above_low else f"{self.low:g}"
        return f"{start} to {self.high:g} {self.unit.symbol}".rstrip()

    def schema(self) -> dict[str, Any]:
        lower = {"exclusiveMinimum" if self.above_low else "minimum": self.low}
        return _NUMBER_SCHEMA | lower | ({"maximum": self.high} if math.isfinite(self.high) else {})


class WithUnit(float):
    """This number was written with its unit, and so gets no warning that it is unusual."""

    __slots__ = ()


class Real(Number[float]):
    def read(self, raw: object) -> float:
        exact = self._quantity(raw)
        value = float(exact) + 0.0  # the sum turns −0 into 0
        if not self.low <= value <= self.high or (self.above_low and value == self.low):
            raise ValueError(f"{raw} is out of range. Allowed: {self.allowed()}")
        return WithUnit(value) if has_unit(raw) else value


class Noise(Real):
    def read(self, raw: object) -> float:
        # Snakemake and YAML turn `off` into False.
        if tidy(str(raw)).lower() in ("off", "false") or self._quantity(raw) == -math.inf:
            return -math.inf
        return super().read(raw)

    def allowed(self) -> str:
        return f"{super().allowed()}, or off"

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [super().schema(), {"const": False}]}


class Counting(Number[V]):
    """The number counts something, so the points of a range are rounded."""

    def allowed(self) -> str:
        return f"a whole number from {self.low:,} to {self.high:,}"


class Whole(Counting[int]):
    def read(self, raw: object) -> int:
        return self._whole(raw)


class Slots(Counting[int | str]):
    RULES = ("optimal", "ceiling")

    def read(self, raw: object) -> int | str:
        text = tidy(str(raw)).lower()
        if text in self.RULES:
            return text
        if text.isalpha():
            raise ValueError(unknown("schedule", raw, self.RULES) + ", or a whole number")
        over_one = text.startswith("1/")
        value = self._quantity(text[2:] if over_one else raw)
        if (over_one and 1 <= value <= self.high) or 1 / self.high <= value < 1:
            slots = round(value if over_one else 1 / value)
            raise ValueError(f"{raw} is a fraction, but slots is 1/τ, a whole number: for this τ write {slots}")
        return self._whole(raw)

    def allowed(self) -> str:
        return f"{', '.join(self.RULES)}, or {super().allowed()}"


@dataclass(frozen=True)
class Choice(Kind[str]):
    options: tuple[str, ...]

    def read(self, raw: object) -> str:
        text = tidy(str(raw)).lower()
        if text not in self.options:
            raise ValueError(unknown("value", raw, self.options))
        return text

    def allowed(self) -> str:
        return ", ".join(self.options)

    def schema(self) -> dict[str, Any]:
        return {"enum": list(self.options)}


class Text(str):
    """A scalar from a config file remembers where it was written. As a path it is relative to `folder`."""

    folder: Path
    quoted: bool


def existing_file(written: str, beside: object) -> tuple[Path, str]:
    """Give the file that a path names, relative to the config that `beside` came from, and a label for it."""
    folder = beside.folder if isinstance(beside, Text) else Path.cwd()
    file = folder / os.path.expanduser(written)  # noqa: PTH111 (pathlib's raises for a name like ~x.csv)
    if not os.path.isfile(file):  # noqa: PTH113 (pathlib's raises for a name that is too long)
        raise ValueError(f"there is no file {written!r} (looked for {file})")
    return file.parent.resolve() / file.name, Path(written).as_posix()
