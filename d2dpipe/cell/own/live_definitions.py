"""Find the definition that a function or a class in memory was made from.

Python keeps no source, and the file may have been edited since it ran. So a definition counts only if it compiles to
the code that is in memory.
"""

import __future__

import ast
import inspect
import linecache
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

_LAZY_ANNOTATIONS = __future__.annotations.compiler_flag


class Edited(Exception):
    """The file no longer holds the definition that Python ran."""


class Definition(NamedTuple):
    statement: ast.FunctionDef
    text: str


def definition_of(function: FunctionType) -> Definition | None:
    """Give None if Python knows no source. Raises Edited if the source is now another."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    lines = linecache.getlines(code.co_filename, function.__globals__)
    if not lines:
        return None
    is_checked = _can_be_compared(code)
    found = []
    with suppress(SyntaxError, ValueError):
        module = ast.parse("".join(lines))
        first_lines = set(_first_lines_of(code, module)) if is_checked else {code.co_firstlineno}
        namesakes = [node for node in ast.walk(module) if _defines(node, code)]
        found = [node for node in namesakes if isinstance(node, ast.FunctionDef) and _first_line(node) in first_lines]
    if not found and is_checked:
        raise Edited
    if not found:
        return None
    statement = min(found, key=lambda node: abs(_first_line(node) - code.co_firstlineno))
    return Definition(statement, "".join(lines[_first_line(statement) - 1 : statement.end_lineno]).rstrip() + "\n")


def has_lazy_annotations(function: FunctionType) -> bool:
    return bool(function.__code__.co_flags & _LAZY_ANNOTATIONS)


def _written_defaults(statement: ast.FunctionDef) -> list[ast.expr]:
    return [default for default in (*statement.args.defaults, *statement.args.kw_defaults) if default]


def _live_defaults(function: FunctionType) -> list[object]:
    return [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]


def check_class(cls: type, statement: ast.ClassDef) -> None:
    """Raise Edited if a method, or a plain value that the class states, is not the one in memory."""
    for member in vars(cls).values():
        method = inspect.unwrap(getattr(member, "fget", member))
        if not inspect.isfunction(method) or not method.__code__.co_qualname.startswith(f"{cls.__qualname__}."):
            continue
        if definition := definition_of(method):
            for written, value in zip(_written_defaults(definition.statement), _live_defaults(method), strict=False):
                _check_value(written, value)
    values = vars(cls) | getattr(cls, "_field_defaults", {})
    for node in statement.body:
        match node:
            case ast.Assign([ast.Name(name)], written) | ast.AnnAssign(ast.Name(name), _, ast.expr() as written):
                value = values.get(name)
                if not inspect.isdatadescriptor(value):
                    _check_value(written, value.value if isinstance(value, Enum) else value)


def _check_value(written: ast.expr, value: Any) -> None:
    with suppress(ValueError, TypeError):  # what is written is no plain value
        if ast.literal_eval(written) != value:
            raise Edited


def _can_be_compared(code: CodeType) -> bool:
    """A notebook keeps each cell as it ran. A tool such as pytest rewrites code, with names that no source can have."""
    file = Path(code.co_filename)
    is_rewritten = any(name.startswith("@") for each in (code, *_nested_in(code)) for name in each.co_names)
    return file.suffix == ".py" and file.is_file() and not is_rewritten


def _defines(node: ast.AST, code: CodeType) -> bool:
    return isinstance(node, ast.FunctionDef) and node.name == code.co_name


def _first_line(statement: ast.FunctionDef) -> int:
    return min([statement.lineno, *(decorator.lineno for decorator in statement.decorator_list)])


def _first_lines_of(code: CodeType, module: ast.Module) -> Iterator[int]:
    """Give the first line of each definition that compiles to this code.

    A console runs a file statement by statement, which gives slightly other code than the file as a whole.
    """
    holders = [each for each in module.body if any(_defines(node, code) for node in ast.walk(each))]
    flags = code.co_flags & _LAZY_ANNOTATIONS | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    for body in (module.body, holders):
        compiled = compile(ast.Module(body, type_ignores=[]), code.co_filename, "exec", flags, dont_inherit=True)
        yield from (each.co_firstlineno for each in _nested_in(compiled) if _meaning(each) == _meaning(code))


def _nested_in(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _nested_in(constant)


def _meaning(code: CodeType) -> tuple[object, ...]:
    """Give all of the code but its place in the file."""
    constants = [_meaning(each) if isinstance(each, CodeType) else (type(each), each) for each in code.co_consts]
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
    return code.co_qualname, code.co_code, constants, arguments, code.co_names, code.co_varnames, code.co_freevars
