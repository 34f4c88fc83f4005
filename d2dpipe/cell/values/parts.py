"""A parameter such as `policy` chooses a part, by a built-in part's name or by a user's function.

Each kind of part has a package. A module there is one built-in part, under the module's name. Its function `build`
returns the part, and each argument of `build` is filled from the parameter of that name. One more module, whose name
starts with `own_`, builds a part from a user's function.
"""

import importlib
import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.source_files import defined_names
from d2dpipe.cell.values.data import FORMS_OF_POSITIONS, MeasuredPositions, is_table, read_positions, schema_of_a_file
from d2dpipe.cell.values.kinds import Kind, Text, existing_file
from d2dpipe.cell.values.units import tidy
from d2dpipe.inputs.keys import POSITIONS_SCHEMA
from d2dpipe.support.installation import PACKAGE
from d2dpipe.support.messages import unknown

PartChoice: TypeAlias = str | OwnPart | MeasuredPositions
"""A choice is a built-in part's name, a user's own function or, for `positions`, their data."""
MeasureChoice: TypeAlias = str | OwnPart
_OWN = "own_"


@dataclass(frozen=True)
class PartKind(Kind[PartChoice]):
    noun: str
    """Messages call one such part by this noun."""
    package: str
    arguments: tuple[str, ...]
    """A user's function gets these documented arguments. The last is always `parameters`."""
    returns: str
    """The help says that the function returns this."""

    @property
    def built_in(self) -> tuple[str, ...]:
        return tuple(name for name in _modules_in(self.package) if not name.startswith(_OWN))

    def module_name(self, choice: PartChoice) -> str:
        """Name the module that builds this part.

        It is imported by name, so that no cell depends on another part's code.
        """
        if isinstance(choice, str):
            return f"{self.package}.{choice}"
        (name,) = (name for name in _modules_in(self.package) if name.startswith(_OWN))
        return f"{self.package}.{name}"

    def module(self, choice: PartChoice) -> ModuleType:
        return importlib.import_module(self.module_name(choice))

    def takes(self, built_in: str) -> tuple[str, ...]:
        """List the arguments of a built-in part's `build`."""
        return _arguments_of_build(self.module_name(built_in))

    def keeps(self, choice: object) -> tuple[str, ...]:
        """Give the `KEEPS` of the part's module: the formulas that hold for it though its kind breaks them."""
        if not isinstance(choice, str) or choice not in self.built_in:
            return ()
        return getattr(self.module(choice), "KEEPS", ())

    def read(self, raw: object) -> PartChoice:
        if callable(raw):
            name = _name_of(raw)
            return OwnPart(name, name, function=raw)
        if not isinstance(raw, str):
            raise ValueError(f"{raw!r} is not the name of a {self.noun}. Allowed: {self.allowed()}")
        name = tidy(raw).lower()
        if name in self.built_in:
            return name
        return self._function_in_a_file(raw)

    def allowed(self) -> str:
        return f"{', '.join(self.built_in)}, or file.py:name"

    def _function_in_a_file(self, raw: str) -> OwnPart:
        path, _, function = (text.strip() for text in raw.rpartition(":"))
        if not path.endswith(".py"):
            raise ValueError(unknown(self.noun, raw, self.built_in) + ", or your own as file.py:name")
        file, label = existing_file(path, beside=raw)
        names = defined_names(file)
        if function not in names and "*" not in names:
            raise ValueError(f"{label}: " + unknown("function", function, sorted(names)))
        return OwnPart(f"{label}:{function}", function, file)


class PositionsKind(PartKind):
    """The value of `positions` is a part like any other, or else a table, an array or a DataFrame."""

    def read(self, raw: object) -> PartChoice:
        if isinstance(raw, Mapping):
            return read_positions(raw)
        if is_table(raw) or isinstance(raw, os.PathLike) or self._is_path(raw):
            return read_positions({"file": raw})
        if isinstance(raw, list | tuple):
            raise ValueError("a list is an axis, so give the points as a NumPy array of the shape (users, 2)")
        return super().read(raw)

    def is_one_value(self, array: Any) -> bool:
        return is_table(array)

    def module_name(self, choice: PartChoice) -> str:
        if isinstance(choice, MeasuredPositions):
            return "d2dpipe.simulation.positions._from_data"
        return super().module_name(choice)

    def allowed(self) -> str:
        return f"{', '.join(self.built_in)}, file.py:name, {FORMS_OF_POSITIONS}"

    def schema(self) -> dict[str, Any]:
        return schema_of_a_file(POSITIONS_SCHEMA)

    def _is_path(self, raw: object) -> bool:
        """A bare word that names no file is likelier to be a misspelt built-in name."""
        if not isinstance(raw, str) or tidy(raw).lower() in self.built_in:
            return False
        text = raw.strip()
        if text.endswith(".py") or text.rpartition(":")[0].strip().endswith(".py"):
            return False
        folder = raw.folder if isinstance(raw, Text) else Path.cwd()
        return "." in text or "/" in text or os.path.isfile(folder / text)  # noqa: PTH113 (pathlib's may raise)


@cache
def _modules_in(package: str) -> tuple[str, ...]:
    folder = PACKAGE.parent.joinpath(*package.split("."))
    return tuple(sorted(file.stem for file in folder.glob("[a-z]*.py")))


@cache
def _arguments_of_build(module: str) -> tuple[str, ...]:
    return tuple(inspect.signature(importlib.import_module(module).build).parameters)


def _name_of(function: object) -> str:
    """A partial goes by the name of the function that it wraps, and a callable object by that of its class."""
    for named in (function, getattr(function, "func", None)):
        if hasattr(named, "__name__"):
            return str(named.__name__)
    return type(function).__name__
