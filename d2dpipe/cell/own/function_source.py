"""Write a function that is in memory as a file that could stand in for it, for a dataset's record.

Its defaults, its attributes and the outer variables that it reads are written with the values that they have now.
"""

import ast
import builtins
import functools
import inspect
import itertools
import math
import pathlib
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from d2dpipe.cell.own.live_definitions import Edited, check_class, definition_of, has_lazy_annotations
from d2dpipe.support.installation import is_installed, users_source

NOT_RECORDED = "# not recorded: "
"""This starts a line that names something which the function uses, and which could not be written as source."""
_LONGEST_VALUE = 2000
_LAZY_ANNOTATIONS = "from __future__ import annotations"


class FunctionSource(NamedTuple):
    text: str | None
    """There is none if the function's own source cannot be found."""
    edited: list[str]
    """These functions and classes are left out, since their files no longer hold what Python ran."""


def source_of(function: Callable[..., Any], name: str) -> FunctionSource:
    """Write Python that defines `name` as this function, after what the function uses."""
    writer = _Writer()
    if not writer.define(name, function):
        return FunctionSource(None, writer.edited)
    return FunctionSource("\n".join([*writer.imports, "", *writer.definitions]).lstrip(), writer.edited)


class _Writer:
    """It gathers the imports and the definitions that a function needs."""

    def __init__(self) -> None:
        self.imports: list[str] = []
        self.definitions: list[str] = []
        self.edited: list[str] = []
        self._values: dict[str, object] = {}
        self._unfinished: list[object] = []

    def define(self, name: str, value: Any) -> bool:
        """Write what gives this name this value. Returns False if that cannot be done."""
        if name in self._values:
            return self._values[name] is value
        self._values[name] = value
        self._unfinished.append(value)
        try:
            return self._write(name, value)
        except Edited:
            self.edited.append(getattr(value, "__name__", name))
            return False
        finally:
            self._unfinished.pop()

    def _write(self, name: str, value: Any) -> bool:
        if isinstance(value, ModuleType):
            return self._import_module(name, value)
        if isinstance(value, functools.partial):
            return self._define_partial(name, value)
        if literal := self._literal(value):
            self.definitions.append(f"{name} = {literal}\n")
            return True
        if self._import_from_library(name, value):
            return True
        return self._define_class(name, value) if inspect.isclass(value) else self._define_function(name, value)

    def _need(self, name: str, value: object) -> None:
        if not self.define(name, value):
            self._leave_out(name, value)

    def _leave_out(self, name: str, value: object) -> None:
        self.definitions.append(f"{NOT_RECORDED}{name}, of the type {type(value).__name__}\n")

    def _expression(self, value: object, wished_name: str) -> str:
        """Give Python for a value that is needed at once. Unless it is a plain one, it is defined under a free name."""
        if literal := self._literal(value):
            return literal
        if any(value is each for each in self._unfinished):
            name = self._free_name(wished_name, object())
            self._leave_out(name, value)
            return name
        name = self._free_name(wished_name, value)
        self._need(name, value)
        return name

    def _free_name(self, wished: str, value: object) -> str:
        names = itertools.chain([wished], (f"{wished}_{number}" for number in itertools.count(2)))
        return next(name for name in names if self._values.get(name, value) is value and not hasattr(builtins, name))

    def _literal(self, value: Any) -> str | None:
        """Give a plain value as Python would write it."""
        with suppress(RecursionError, _NotPlain):
            text = self._plain(value)
            return text if len(text) <= _LONGEST_VALUE else None
        return None

    def _plain(self, value: Any) -> str:
        kind = type(value)
        if kind is float and not math.isfinite(value):
            return f"float('{value}')"
        if kind in (bool, int, float, str, bytes, range, type(None)):
            return repr(value)
        if isinstance(value, np.integer | np.floating | np.bool_ | np.str_):
            return f"{self._expression(np, 'numpy')}.{kind.__name__}({self._plain(value.item())})"
        if isinstance(value, Path):
            return f"{self._expression(pathlib, 'pathlib')}.Path({str(value)!r})"
        if kind in (set, frozenset):
            return f"{kind.__name__}([{', '.join(sorted(map(self._plain, value)))}])"
        if kind not in (tuple, list, dict) or len(value) > _LONGEST_VALUE:
            raise _NotPlain
        if kind is dict:
            return "{" + ", ".join(f"{self._plain(key)}: {self._plain(each)}" for key, each in value.items()) + "}"
        items = ", ".join(map(self._plain, value))
        return f"[{items}]" if kind is list else f"({items}{',' * (len(value) == 1)})"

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
        function = self._free_name(f"_{name}", partial.func)
        if not self.define(function, partial.func):
            return False
        arguments = [self._expression(value, "argument") for value in partial.args]
        keywords = [f"{key}={self._expression(value, key)}" for key, value in partial.keywords.items()]
        module = self._expression(functools, "functools")
        self.definitions.append(f"{name} = {module}.partial({', '.join([function, *arguments, *keywords])})\n")
        self._set_attributes(name, vars(partial))
        return True

    def _define_class(self, name: str, cls: type) -> bool:
        try:
            source = textwrap.dedent(inspect.getsource(cls))
            (statement,) = ast.parse(source).body
        except (OSError, TypeError, SyntaxError, ValueError):
            return False
        if not isinstance(statement, ast.ClassDef) or self._values.setdefault(statement.name, cls) is not cls:
            return False
        check_class(cls, statement)
        outer = vars(sys.modules[cls.__module__])
        for used in _names_in(statement):
            if used in outer:
                self._need(used, outer[used])
        self.definitions.append(source)
        if statement.name != name:
            self.definitions.append(f"{name} = {statement.name}\n")
        return True

    def _define_function(self, name: str, value: Any) -> bool:
        """A user's decorator is written as the function that it returned, and a library's as it stands in the file."""
        function = inspect.unwrap(value, stop=_is_users_function) if callable(value) else value
        if inspect.ismethod(value) or not inspect.isfunction(function):
            return False
        if function.__code__.co_name == "<lambda>":
            return self._quote_lambda(name, function)
        definition = definition_of(function)
        if definition is None:
            return False
        statement = definition.statement
        as_written = ast.dump(statement)
        if function is value:
            statement.decorator_list = []
        if has_lazy_annotations(function) and _LAZY_ANNOTATIONS not in self.imports:
            self.imports.insert(0, _LAZY_ANNOTATIONS)
        enclosed = self._define_outer_variables(function, statement)
        self._bind_defaults(function, statement)

        if enclosed or statement.name != name:
            self._define_by_a_factory(name, statement, enclosed)
        elif ast.dump(statement) == as_written and not statement.col_offset:
            self.definitions.append(definition.text)
        else:
            self.definitions.append(ast.unparse(statement) + "\n")
        self._set_attributes(name, _attributes_of(value, statement))
        return True

    def _quote_lambda(self, name: str, function: FunctionType) -> bool:
        """The source of a lambda is its whole line, which may do anything else besides."""
        try:
            source = textwrap.dedent(inspect.getsource(function))
        except (OSError, SyntaxError):
            return False
        self.definitions.append(f"{NOT_RECORDED}{name}, which is a lambda in:\n{textwrap.indent(source, '# ')}")
        return True

    def _define_outer_variables(self, function: FunctionType, statement: ast.FunctionDef) -> dict[str, str]:
        """Define the globals that the function reads, and give Python for each variable that must be its alone.

        Those are the variables of its closure, and any global whose name the file has for another value.
        """
        code = function.__code__
        enclosed = {}
        for used, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # a variable of an enclosing function may have no value yet
                if used != statement.name or cell.cell_contents is not function:
                    enclosed[used] = self._expression(cell.cell_contents, used)

        local = (*code.co_varnames, *code.co_cellvars, *code.co_freevars)
        annotations = [node.annotation for node in ast.walk(statement.args) if isinstance(node, ast.arg)]
        heading = [node for node in (*statement.decorator_list, *annotations, statement.returns) if node]
        names = [used for node in statement.body for used in _names_in(node) if used not in local]
        names += [used for node in heading for used in _names_in(node)]
        declared = {used for node in ast.walk(statement) if isinstance(node, ast.Global) for used in node.names}
        for used in dict.fromkeys(names):
            if used in enclosed or used not in function.__globals__:
                continue
            value = function.__globals__[used]
            if self._values.get(used, value) is value or used in declared:
                self._need(used, value)
            else:
                enclosed[used] = self._expression(value, used)
        return enclosed

    def _bind_defaults(self, function: FunctionType, statement: ast.FunctionDef) -> None:
        """Python evaluated them once, and what they name may have another value by now."""

        def written(value: object, argument: ast.arg) -> ast.expr:
            text = self._small_array(value) or self._expression(value, argument.arg)
            return ast.parse(text, mode="eval").body

        arguments = statement.args
        positional = arguments.posonlyargs + arguments.args
        defaults = function.__defaults__ or ()
        arguments.defaults = list(map(written, defaults, positional[len(positional) - len(defaults) :]))
        by_keyword = function.__kwdefaults__ or {}
        arguments.kw_defaults = [
            written(by_keyword[each.arg], each) if each.arg in by_keyword else None for each in arguments.kwonlyargs
        ]

    def _small_array(self, value: object) -> str | None:
        if type(value) is not np.ndarray or value.dtype.kind not in "biuf" or not 0 < value.size <= _LONGEST_VALUE:
            return None
        items = self._literal(value.tolist())
        return items and f"{self._expression(np, 'numpy')}.array({items}, dtype={value.dtype.name!r})"

    def _define_by_a_factory(self, name: str, statement: ast.FunctionDef, enclosed: dict[str, str]) -> None:
        """A function around the definition keeps its name and its variables apart from the rest of the file."""
        factory_name = self._free_name(f"_make_{name}", statement)
        self._values[factory_name] = statement
        (factory,) = ast.parse(f"def {factory_name}({', '.join(enclosed)}): return {statement.name}").body
        assert isinstance(factory, ast.FunctionDef)
        factory.body.insert(0, statement)
        self.definitions.append(f"{ast.unparse(factory)}\n\n{name} = {factory_name}({', '.join(enclosed.values())})\n")

    def _set_attributes(self, name: str, attributes: dict[str, object]) -> None:
        for attribute, value in attributes.items():
            self.definitions.append(f"{name}.{attribute} = {self._expression(value, attribute.strip('_'))}\n")


class _NotPlain(Exception):
    """The value cannot be written in place."""


def _is_users_function(value: object) -> bool:
    if not inspect.isfunction(value):
        return False
    return not is_installed(Path(value.__code__.co_filename).resolve())


def _attributes_of(function: Any, statement: ast.FunctionDef) -> dict[str, object]:
    """List what was set on a function after its definition. Of a library's wrapper, only a measure's units count."""
    if not _is_users_function(function):
        return {"units": function.units} if hasattr(function, "units") else {}
    attributes = dict(vars(function))
    if inspect.cleandoc(function.__doc__ or "") != (ast.get_docstring(statement) or ""):
        attributes["__doc__"] = function.__doc__
    return attributes


def _names_in(tree: ast.AST) -> list[str]:
    return [node.id for node in ast.walk(tree) if isinstance(node, ast.Name)]
