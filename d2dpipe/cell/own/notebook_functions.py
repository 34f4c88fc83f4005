"""Record a function that was handed to `d2dpipe.sweep`, and so has no file of its own.

A dataset gets its source, as a file that could stand in for it. This process also keeps a copy, since a later figure
may need the function to simulate a drop.
"""

import ast
import functools
import inspect
import pickle
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from types import ModuleType
from typing import Any, NamedTuple

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.support.installation import users_source

NOT_RECORDED = "# not recorded: "
"""This starts a line that names something which the function uses, and which could not be written as source."""
_LONGEST_VALUE = 2000


class _Memory(NamedTuple):
    part: OwnPart
    copy: bytes | None
    """A function is kept as a copy, since a notebook's variables change."""
    modules_digest: str
    """The copy holds only the names of the user's modules that the function uses."""


_REMEMBERED: dict[str, _Memory] = {}


def source_of(function: Callable[..., Any], name: str) -> str | None:
    """Write Python that defines `name` as this function, after what the function uses.

    None if its source cannot be found.
    """
    writer = _Writer()
    if not writer.define(name, function):
        return None
    return "\n".join([*writer.imports, "", *writer.definitions]).lstrip()


def remember(part: OwnPart) -> None:
    copy = part.pickled() if part.function else None
    _REMEMBERED[part.digest] = _Memory(part, copy, _modules_digest(part))


def remembered(digest: str) -> OwnPart | None:
    """Give the part with this digest, as it was when this process computed with it."""
    memory = _REMEMBERED.get(digest)
    if memory is None:
        return None
    if memory.copy is None:
        return memory.part
    part = replace(memory.part, function=pickle.loads(memory.copy))
    if _modules_digest(part) != memory.modules_digest:
        raise ValueError(
            f"{part.label}: a file that this function comes from or uses has changed since the dataset was made, so "
            "the figure would show another model. Run the sweep again"
        )
    return part


def _modules_digest(part: OwnPart) -> str:
    return code_of((), part.modules()).digest


class _Writer:
    """It gathers the imports and the definitions that a function needs."""

    def __init__(self) -> None:
        self.imports: list[str] = []
        self.definitions: list[str] = []
        self._values: dict[str, object] = {}

    def define(self, name: str, value: Any) -> bool:
        """Write what gives this name this value. Returns False, having written nothing, if that cannot be done."""
        if name in self._values:
            return self._values[name] is value
        self._values[name] = value
        if isinstance(value, ModuleType):
            return self._import_module(name, value)
        if isinstance(value, functools.partial):
            return self._define_partial(name, value)
        if literal := _literal(value):
            self.definitions.append(f"{name} = {literal}\n")
            return True
        return self._import_from_library(name, value) or self._copy_definition(name, value)

    def _import_module(self, name: str, module: ModuleType) -> bool:
        if users_source(module):
            return False
        alias = "" if name == module.__name__ else f" as {name}"
        self.imports.append(f"import {module.__name__}{alias}")
        return True

    def _import_from_library(self, name: str, value: Any) -> bool:
        module = sys.modules.get(getattr(value, "__module__", None) or "")
        its_name = getattr(value, "__name__", "")
        if not module or module.__name__ == "__main__" or users_source(module):
            return False
        if getattr(module, its_name, None) is not value:
            return False
        alias = "" if name == its_name else f" as {name}"
        self.imports.append(f"from {module.__name__} import {its_name}{alias}")
        return True

    def _define_partial(self, name: str, partial: functools.partial[Any]) -> bool:
        arguments = [_literal(value) for value in partial.args]
        keywords = {key: _literal(value) for key, value in partial.keywords.items()}
        if not all([*arguments, *keywords.values()]) or not self.define(f"_{name}", partial.func):
            return False
        bound = [f"_{name}", *map(str, arguments), *(f"{key}={value}" for key, value in keywords.items())]
        self.define("functools", functools)
        self.definitions.append(f"{name} = functools.partial({', '.join(bound)})\n")
        return True

    def _copy_definition(self, name: str, value: Any) -> bool:
        try:
            source = textwrap.dedent(inspect.getsource(value))
            (statement,) = ast.parse(source).body
        except (OSError, TypeError, SyntaxError, ValueError):
            return False
        if not isinstance(statement, ast.FunctionDef | ast.ClassDef):
            # The source of a lambda is its whole line, which may do anything else besides.
            self.definitions.append(f"{NOT_RECORDED}{name}, which is a lambda in:\n{textwrap.indent(source, '# ')}")
            return True
        self._values.setdefault(statement.name, value)
        for used, its_value in _used_by(value, statement).items():
            if not self.define(used, its_value):
                self.definitions.append(f"{NOT_RECORDED}{used}, of the type {type(its_value).__name__}\n")
        self.definitions.append(source)
        if statement.name != name:
            self.definitions.append(f"{name} = {statement.name}\n")
        return True


def _used_by(value: Any, statement: ast.stmt) -> dict[str, object]:
    """List the outer variables that a definition reads, with their values."""
    function = inspect.unwrap(value)
    outer = dict(getattr(function, "__globals__", None) or vars(sys.modules[value.__module__]))
    local: tuple[str, ...] = ()
    if inspect.isfunction(function):
        local = (*function.__code__.co_varnames, *function.__code__.co_cellvars)
        with suppress(ValueError):  # a variable of an enclosing function may have no value yet
            outer |= inspect.getclosurevars(function).nonlocals
    # Defaults and decorators are evaluated outside the function, so a name there is outer even if it is local too.
    outside = [*statement.args.defaults, *statement.decorator_list] if isinstance(statement, ast.FunctionDef) else []
    names = [name for name in _names_in(statement) if name not in local]
    names += [name for node in outside for name in _names_in(node)]
    return {name: outer[name] for name in names if name in outer}


def _names_in(tree: ast.AST) -> list[str]:
    return [node.id for node in ast.walk(tree) if isinstance(node, ast.Name)]


def _literal(value: object) -> str | None:
    """Give the value as Python would write it, if that reads back the same."""
    if type(value) not in (bool, int, float, str, tuple, list, dict, type(None)):
        return None
    text = repr(value)
    with suppress(ValueError, SyntaxError):
        if len(text) <= _LONGEST_VALUE and ast.literal_eval(text) == value:
            return text
    return None
