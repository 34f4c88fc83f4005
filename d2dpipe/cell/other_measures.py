"""Leave out of a user's file the measures that one of its functions cannot reach.

A file often holds several measures, and perhaps a policy too. Without this, adding or editing one measure would compute
them all again. Where there is any doubt, nothing is left out.
"""

import ast
from collections.abc import Iterable, Iterator

# Code that mentions one of these may find a function without naming it.
_LOOKS_AROUND = frozenset(
    {"globals", "locals", "vars", "dir", "eval", "exec", "getattr", "__dict__", "__globals__", "__import__"}
    | {"modules", "importlib", "inspect", "runpy", "f_globals"}
)


def without_other_measures(module: ast.Module, function: str) -> ast.Module:
    """Take out the measures that `function` does not use, and the functions that only those use.

    A measure is a plain `def` whose first argument is called `drop`. Its `units` go with it.
    """
    plain = [statement for statement in module.body if _is_plain_function(statement)]
    measures = [each.name for each in plain if isinstance(each, ast.FunctionDef) and _takes_a_drop(each)]
    owned: dict[str, list[ast.stmt]] = {}
    for statement in plain + [statement for statement in module.body if _sets_units(statement)]:
        owned.setdefault(_owner_of(statement), []).append(statement)

    of_measures = _reached(measures, owned) & owned.keys()
    optional = {statement for name in of_measures for statement in owned[name]}
    others = [statement for statement in module.body if statement not in optional]
    needed = _reached([function, *_mentions(others)], owned)
    if needed & _LOOKS_AROUND:
        return module
    kept = [statement for statement in module.body if statement not in optional or _owner_of(statement) in needed]
    return ast.Module(kept, type_ignores=[])


def _is_plain_function(statement: ast.stmt) -> bool:
    """Tell whether it is a `def` that runs no code as it is defined."""
    if not isinstance(statement, ast.FunctionDef) or statement.decorator_list:
        return False
    return not any(isinstance(node, ast.Call | ast.NamedExpr) for node in ast.walk(statement.args))


def _takes_a_drop(function: ast.FunctionDef) -> bool:
    arguments = [*function.args.posonlyargs, *function.args.args]
    return len(arguments) >= 2 and arguments[0].arg == "drop"


def _sets_units(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign([ast.Attribute(ast.Name(), "units")], ast.Constant()):
            return True
    return False


def _owner_of(statement: ast.stmt) -> str:
    """Give the function that a statement defines, or whose units it sets."""
    if isinstance(statement, ast.FunctionDef):
        return statement.name
    return next(node.id for node in ast.walk(statement) if isinstance(node, ast.Name))


def _reached(names: Iterable[str], owned: dict[str, list[ast.stmt]]) -> set[str]:
    """List these names, and all that the functions among them mention, directly or not."""
    reached = set()
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += _mentions(owned.get(name, []))
    return reached


def _mentions(statements: Iterable[ast.stmt]) -> Iterator[str]:
    """List every name in the code.

    Of the attributes only those count that look around, or `drop.rate` would keep `rate`.
    """
    for statement in statements:
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                yield node.id
            elif isinstance(node, ast.alias):
                yield node.name
            elif isinstance(node, ast.ImportFrom):
                yield node.module or ""
            elif isinstance(node, ast.Attribute) and node.attr in _LOOKS_AROUND:
                yield node.attr
