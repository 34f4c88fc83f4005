"""Tell the versions of a user's function apart, and read the defaults of its arguments, without running its file.

Unlike `OwnPart.digest`, a version is the same in every process and notebook cell. Comments, docstrings, functions that
it does not use, and containers that it fills itself, such as a log, do not count.
"""

import ast
import dis
import hashlib
import inspect
import itertools
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from d2dpipe.cell.code_digest import meaning_of, users_code_of
from d2dpipe.cell.identity import digest
from d2dpipe.cell.own.function_source import NOT_RECORDED, source_of
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.source_files import bytes_of

_FILLING = {"append", "appendleft", "extend", "add", "update", "setdefault", "insert"}
_PLAIN = int | float | str | np.generic | None
# Whether these appear depends on the layout of the lines, and on what else stood in the notebook's cell.
_INCIDENTAL = {"NOP", "PUSH_NULL", "EXTENDED_ARG"}


def version_of(part: OwnPart) -> str:
    """Give a digest of the function's code, and of the user's other code and constants that it uses."""
    if part.file:
        code = _statements(_tree(part.file), part.name)
        helpers = _helpers(part.file)
    else:
        code = _code_in_memory(part.function)
        helpers = part.modules()
    return digest([code, sorted(meaning_of(file) for file in helpers)])


def defaults_of(part: OwnPart) -> dict[str, str]:
    """Give the default of each argument that has one, as text. One that a file computes is given as its expression."""
    if part.file:
        return _defaults_in_files([part.file, *_helpers(part.file)], part.name)
    function: Any = part.function
    try:
        arguments = inspect.signature(function).parameters.values()
    except (ValueError, TypeError, NameError):  # compiled code, or an annotation that cannot be evaluated
        return {}
    return {each.name: _text(each.default) for each in arguments if each.default is not each.empty}


def _text(value: object) -> str:
    """Any other object's text could hold its address, which differs between processes."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    return str(value) if isinstance(value, _PLAIN) else type(value).__name__


def _helpers(file: Path) -> list[Path]:
    return sorted({Path(path) for path in users_code_of(file).files} - {file})


def _tree(file: Path) -> ast.Module:
    """A file that does not parse gets its error when it is run."""
    try:
        return ast.parse(bytes_of(file))
    except (SyntaxError, ValueError):
        return ast.Module([], [])


def _defaults_in_files(files: list[Path], name: str) -> dict[str, str]:
    for file in files:
        statements = _tree(file).body
        constants = {ast.unparse(each.targets[0]): each.value for each in statements if isinstance(each, ast.Assign)}
        for statement in reversed(statements):
            if isinstance(statement, ast.FunctionDef) and statement.name == name:
                written = _written_defaults(statement.args)
                return {key: _value_text(constants.get(ast.unparse(node), node)) for key, node in written.items()}
    return {}


def _written_defaults(arguments: ast.arguments) -> dict[str, ast.expr]:
    positional = zip(reversed(arguments.args), reversed(arguments.defaults), strict=False)
    by_keyword = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    return {argument.arg: default for argument, default in (*positional, *by_keyword) if default}


def _value_text(node: ast.expr) -> str:
    return str(node.value) if isinstance(node, ast.Constant) else ast.unparse(node)


def _statements(module: ast.Module, name: str) -> list[str]:
    """Write out the module without its docstrings, and without the plain functions that `name` does not lead to."""
    for node in ast.walk(module):
        if isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    unused = [each for each in module.body if isinstance(each, ast.FunctionDef) and not each.decorator_list]
    while True:
        kept = [each for each in module.body if each not in unused]
        names = {node.id for each in kept for node in ast.walk(each) if isinstance(node, ast.Name)} | {name}
        if not any(function.name in names for function in unused):
            return [ast.unparse(each) for each in kept]
        unused = [function for function in unused if function.name not in names]


def _code_in_memory(function: Any) -> list[str]:
    source = source_of(function, "function").text
    if source is None:
        return list(_compiled(function, set(), []))
    module = ast.parse(source)
    filled = set(_filled_names(module))
    module.body = [each for each in module.body if not _assigns(each, filled)]
    _drop_enclosed(module, filled)
    is_whole = NOT_RECORDED not in source
    return [*_statements(module, "function"), *([] if is_whole else _compiled(function, filled, []))]


def _filled_names(module: ast.Module) -> Iterator[str]:
    """Name the variables that the code itself changes, whose values therefore depend on what has run before."""
    for node in ast.walk(module):
        match node:
            case ast.FunctionDef():
                yield from _assigned_outer_names(node)
            case ast.AugAssign(target=ast.Attribute() as attribute):
                yield ast.unparse(attribute)
            case ast.Subscript(value=ast.Name(name), ctx=ast.Store()):
                yield name
            case ast.Attribute(value=ast.Name(name), attr=method) if method in _FILLING:
                yield name


def _assigned_outer_names(function: ast.FunctionDef) -> set[str]:
    nodes = list(ast.walk(function))
    declared = {name for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for name in node.names}
    return declared & {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def _drop_enclosed(module: ast.Module, names: set[str]) -> None:
    """`source_of` writes the variables of a closure as the arguments of a factory. Leave out those of these names."""
    factories = {each.name: each.args.args for each in module.body if isinstance(each, ast.FunctionDef)}
    for statement in module.body:
        match statement:
            case ast.Assign(value=ast.Call(func=ast.Name(factory)) as call) if factory in factories:
                enclosed = zip(factories[factory], call.args, strict=False)
                call.args = [value for variable, value in enclosed if variable.arg not in names]


def _assigns(statement: ast.stmt, names: set[str]) -> bool:
    return isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) in names


def _compiled(value: Any, filled: set[str], seen: list[object]) -> Iterator[str]:
    """Describe what has no source: a function by its instructions and what it reads, a container by its items."""
    if not inspect.isfunction(value) and not isinstance(value, partial | list | tuple | dict):
        yield _text(value)
        return
    if any(value is each for each in seen):
        return
    used: list[Any]
    if isinstance(value, partial):
        used = [value.func, value.args, value.keywords]
    elif inspect.isfunction(value):
        instructions = list(_instructions(value.__code__))
        yield from (_written(each) for each in instructions if each.opname not in _INCIDENTAL)
        filled = filled | set(_names_filled_by(instructions))
        outer = _outer_variables(value, instructions)
        used = [value.__defaults__, value.__kwdefaults__, *(outer[name] for name in sorted(outer.keys() - filled))]
    else:
        used = list(value.items() if isinstance(value, dict) else value)
    for each in used:
        both_are_functions = inspect.isfunction(each) and inspect.isfunction(value)
        is_from_elsewhere = both_are_functions and each.__module__ != value.__module__
        yield from [each.__name__] if is_from_elsewhere else _compiled(each, filled, [*seen, value])


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of inner functions and comprehensions are among them."""
    for instruction in dis.get_instructions(code):
        yield from _instructions(instruction.argval) if isinstance(instruction.argval, CodeType) else [instruction]


def _written(instruction: dis.Instruction) -> str:
    operation = instruction.opname.replace("LOAD_METHOD", "LOAD_ATTR")
    operand = instruction.argval
    if instruction.opcode in dis.hasjrel:
        return operation
    return f"{operation} {sorted(map(repr, operand)) if isinstance(operand, frozenset) else operand!r}"


def _outer_variables(function: FunctionType, instructions: list[dis.Instruction]) -> dict[str, object]:
    read = {each.argval for each in instructions if each.opname == "LOAD_GLOBAL"}
    variables = {name: function.__globals__[name] for name in read & function.__globals__.keys()}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable of the enclosing function has no value yet
            variables[name] = cell.cell_contents
    return variables


def _names_filled_by(instructions: list[dis.Instruction]) -> Iterator[str]:
    """This is `_filled_names` for compiled code. The store of `name[index] = ...` starts where its name does."""
    item_stores = {_start(each) for each in instructions if each.opname in ("STORE_SUBSCR", "STORE_SLICE")}
    for instruction, following in itertools.pairwise(instructions):
        if instruction.opname in ("STORE_GLOBAL", "STORE_DEREF"):
            yield instruction.argval
        elif instruction.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            calls_to_fill = following.opname in ("LOAD_ATTR", "LOAD_METHOD") and following.argval in _FILLING
            if calls_to_fill or _start(instruction) in item_stores:
                yield instruction.argval


def _start(instruction: dis.Instruction) -> object:
    return instruction.positions and (instruction.positions.lineno, instruction.positions.col_offset)
