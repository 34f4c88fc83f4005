"""A parameter such as `policy` chooses a part, by a built-in part's name or by a user's function.

Each kind of part has a package. A module there is one built-in part, under the module's name. Its function `build`
returns the part, and each argument of `build` is filled from the parameter of that name. One more module, whose name
starts with `own_`, builds a part from a user's function.
"""

import importlib
import inspect
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import TypeAlias

from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.source_files import defined_names
from d2dpipe.cell.values.kinds_of_value import Kind
from d2dpipe.cell.values.measured_positions import MeasuredPositions
from d2dpipe.cell.values.paths import existing_file
from d2dpipe.cell.values.quantities import tidy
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
