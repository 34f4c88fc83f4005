"""The kinds of value that a parameter can take: how each is read, checked and described."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

from d2dpipe.code_digest import defined_names
from d2dpipe.config.messages import unknown
from d2dpipe.config.quantities import PLAIN, Unit, read_quantity, tidy
from d2dpipe.config.yaml_tree import existing_file
from d2dpipe.stages.placement import BUILT_IN


@dataclass(frozen=True)
class OwnPolicy:
    file: Path
    function: str
    label: str = field(compare=False)

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Table:
    """Measured demand."""

    file: Path
    count: str | None
    item: str | None
    path: str = field(compare=False)
    """As the user wrote it."""
    shares_file: bool = field(default=False, compare=False)
    """Another table on the same axis is read from this file, by other columns."""

    def __str__(self) -> str:
        columns = ", ".join(f"{role}: {name}" for role, name in self.columns.items())
        return f"{self.path} ({columns})" if self.shares_file and columns else self.path

    @property
    def columns(self) -> dict[str, str]:
        return {role: name for role, name in (("count", self.count), ("item", self.item)) if name}


Value: TypeAlias = float | int | str | OwnPolicy | Table
_NUMBER_SCHEMA = {"type": ["number", "string"]}


class Kind:
    unit = PLAIN

    def read(self, raw: object) -> Value:
        """The canonical value, or a ValueError that says what is wrong and what is allowed."""
        raise NotImplementedError

    def allowed(self) -> str:
        raise NotImplementedError

    def schema(self) -> dict[str, Any]:
        return {"type": "string"}


@dataclass(frozen=True)
class Real(Kind):
    low: float
    high: float
    unit: Unit = PLAIN
    above_low: bool = False

    def read(self, raw: object) -> Value:
        exact = self._quantity(raw)
        value = float(exact) + 0.0  # the sum turns −0 into 0
        if not self.low <= value <= self.high or (self.above_low and value == self.low):
            raise ValueError(f"{raw} is out of range. Allowed: {self.allowed()}")
        return value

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


class Noise(Real):
    def read(self, raw: object) -> Value:
        # Snakemake and YAML turn `off` into False.
        if tidy(str(raw)).lower() in ("off", "false") or self._quantity(raw) == -math.inf:
            return -math.inf
        return super().read(raw)

    def allowed(self) -> str:
        return f"{super().allowed()}, or off"

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [super().schema(), {"const": False}]}


class Whole(Real):
    def read(self, raw: object) -> Value:
        value = self._quantity(raw)
        if not self.low <= value <= self.high:
            raise ValueError(f"{raw} is out of range. Allowed: {self.allowed()}")
        if value != value.to_integral_value():
            raise ValueError(f"{raw} is not a whole number. Allowed: {self.allowed()}")
        return int(value)

    def allowed(self) -> str:
        return f"a whole number from {self.low:,} to {self.high:,}"


class Slots(Whole):
    RULES = ("optimal", "ceiling")

    def read(self, raw: object) -> Value:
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
        return super().read(raw)

    def allowed(self) -> str:
        return f"{', '.join(self.RULES)}, or {super().allowed()}"


@dataclass(frozen=True)
class Choice(Kind):
    options: tuple[str, ...]

    def read(self, raw: object) -> Value:
        text = tidy(str(raw)).lower()
        if text not in self.options:
            raise ValueError(unknown("value", raw, self.options))
        return text

    def allowed(self) -> str:
        return ", ".join(self.options)

    def schema(self) -> dict[str, Any]:
        return {"enum": list(self.options)}


class Policy(Kind):
    def read(self, raw: object) -> Value:
        if not isinstance(raw, str):
            raise ValueError(f"{raw!r} is not the name of a policy. Allowed: {self.allowed()}")
        if (name := tidy(raw).lower()) in BUILT_IN:
            return name
        written, _, function = (part.strip() for part in raw.rpartition(":"))
        if not written.endswith(".py"):
            raise ValueError(unknown("policy", raw, BUILT_IN) + ", or your own as file.py:name")
        file, label = existing_file(written, beside=raw)
        names = defined_names(file)
        if function not in names and "*" not in names:
            raise ValueError(f"{label}: " + unknown("function", function, sorted(names)))
        return OwnPolicy(file, function, f"{label}:{function}")

    def allowed(self) -> str:
        return f"{', '.join(BUILT_IN)}, or file.py:name"


class DemandSource(Kind):
    KEYS = ("file", "count", "item")

    def read(self, raw: object) -> Value:
        if isinstance(raw, str) and tidy(raw).lower() == "zipf":
            return "zipf"
        given: Mapping[str, Any] = raw if isinstance(raw, Mapping) else {"file": raw}
        for key, value in given.items():
            if key not in self.KEYS:
                raise ValueError(unknown("key", key, self.KEYS))
            if not isinstance(value, str | os.PathLike):
                raise ValueError(f"its {key} must be text, not {value!r}. Allowed: {self.allowed()}")
        if "file" not in given:
            raise ValueError(f"its file is missing. Allowed: {self.allowed()}")
        try:
            file, label = existing_file(os.fspath(given["file"]).strip(), beside=given["file"])
        except ValueError as error:
            raise ValueError(f"{error}. Allowed: {self.allowed()}") from None
        count, item = (given.get(key, "").strip().lower() or None for key in self.KEYS[1:])
        return Table(file, count, item, label)

    def allowed(self) -> str:
        return "zipf, a table's path, or {file: PATH, count: COLUMN, item: COLUMN}"

    def schema(self) -> dict[str, Any]:
        columns = {key: {"type": "string"} for key in self.KEYS}
        table = {"type": "object", "properties": columns, "required": ["file"], "additionalProperties": False}
        return {"anyOf": [{"type": "string"}, table]}
