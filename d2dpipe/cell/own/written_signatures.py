"""Read the arguments of a user's function from the text of its file, without running it."""

import ast
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from d2dpipe.cell.source_files import bytes_of

_MOST_IMPORTS_FOLLOWED = 5


@dataclass(frozen=True)
class Signature:
    """A signature lists the arguments that a function names after the documented ones."""

    names: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    """These have a text as their default or annotation."""
    numbers: tuple[str, ...] = ()
    """These have a number or a boolean as their default or annotation."""
    required: tuple[str, ...] = ()
    """These have no default."""
    certain: bool = True
    """Without running the file, this is only a guess for anything but a plain `def`."""


def written_signature(file: Path, name: str, n_documented: int, imports_followed: int = 0) -> Signature:
    """Give what the file's text says of the function. An import from a file beside it is followed."""
    try:
        module = ast.parse(bytes_of(file))
    except (SyntaxError, ValueError):
        return Signature(certain=False)
    for statement in reversed(module.body):
        if isinstance(statement, ast.FunctionDef) and statement.name == name:
            certain = not statement.decorator_list and not imports_followed and _times_bound(module, name) == 1
            return _of_definition(statement, n_documented, certain)
        if isinstance(statement, ast.ImportFrom) and statement.module and imports_followed < _MOST_IMPORTS_FOLLOWED:
            for alias in statement.names:
                if (alias.asname or alias.name) == name:
                    source = file.parent / f"{statement.module.replace('.', '/')}.py"
                    return written_signature(source, alias.name, n_documented, imports_followed + 1)
    return Signature(certain=False)


def _of_definition(definition: ast.FunctionDef, n_documented: int, certain: bool) -> Signature:
    declared = definition.args
    positional = [*declared.posonlyargs, *declared.args]
    defaults: dict[ast.arg, ast.expr | None] = dict(zip(declared.kwonlyargs, declared.kw_defaults, strict=True))
    defaults.update(zip(reversed(positional), reversed(declared.defaults), strict=False))

    named = [argument for argument in positional[n_documented:] if argument not in declared.posonlyargs]
    named += declared.kwonlyargs
    types = {argument.arg: _types_named(argument.annotation, defaults.get(argument)) for argument in named}
    texts = tuple(name for name in types if "str" in types[name])
    numbers = tuple(name for name in types if types[name] & {"int", "float", "bool"})
    required = tuple(argument.arg for argument in named if defaults.get(argument) is None)
    return Signature(tuple(types), texts, numbers, required, certain)


def _types_named(annotation: ast.expr | None, default: ast.expr | None) -> set[str]:
    """Find the names in an argument's annotation, and the name of its default's type if that is plain to see."""
    parts = ast.walk(annotation) if annotation else ()
    names = {part.id for part in parts if isinstance(part, ast.Name)}
    if default:
        with suppress(ValueError, TypeError):
            names.add(type(ast.literal_eval(default)).__name__)
    return names


def _times_bound(module: ast.Module, name: str) -> int:
    """Count how many places in the file could give the name a value."""
    bound = []
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            bound.append(node.name)
        elif isinstance(node, ast.alias):
            bound.append(node.asname or node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            bound.append(node.id)
    return bound.count(name) + bound.count("*")
