"""Find the long name and the units of a measure, which a figure must know before any drop is drawn."""

import ast
from dataclasses import dataclass
from functools import partial

from d2dpipe.cell.own.inspecting import FunctionInRole, ask_a_child
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.own.written_signatures import written_signature
from d2dpipe.cell.parameters import MEASURE
from d2dpipe.cell.source_files import bytes_of

_NO_UNITS = "1"


@dataclass(frozen=True)
class Labels:
    long_name: str = ""
    """The long name is the first line of the docstring, if there is one."""
    units: str = _NO_UNITS


def labels_of(function: object) -> Labels:
    """A partial has the labels of the function that it wraps, unless it was given its own."""
    holders = [function]
    while isinstance(holders[-1], partial):
        holders.append(holders[-1].func)
    docstrings = [vars(each).get("__doc__") if isinstance(each, partial) else each.__doc__ for each in holders]
    units = [getattr(each, "units", None) for each in holders]
    return _labels(next(filter(None, docstrings), None), next(filter(None, units), None))


def own_labels(part: OwnPart) -> Labels:
    """Read the labels from the text of the user's file where that is certain.

    Otherwise a child process runs the file.
    """
    if not part.file:
        return labels_of(part.function)
    is_a_plain_def = written_signature(part.file, part.name, len(MEASURE.arguments)).certain
    written = _written_labels(ast.parse(bytes_of(part.file)), part.name) if is_a_plain_def else None
    return written or ask_a_child(FunctionInRole("measure", part, len(MEASURE.arguments)), labels_of)


def _written_labels(module: ast.Module, name: str) -> Labels | None:
    """Give None if the file does more with the function than call it and set its `units` to a plain text."""
    docstring = None
    units = None
    harmless = {node.func for node in ast.walk(module) if isinstance(node, ast.Call)}
    for statement in module.body:
        match statement:
            case ast.FunctionDef() if statement.name == name:
                docstring = ast.get_docstring(statement)
            case ast.Assign([ast.Attribute(ast.Name() as owner, "units")], ast.Constant(text)) if owner.id == name:
                units = text
                harmless.add(owner)
    mentions = {node for node in ast.walk(module) if isinstance(node, ast.Name) and node.id == name}
    return _labels(docstring, units) if mentions <= harmless else None


def _labels(docstring: object, units: object) -> Labels:
    first_line = str(docstring or "").strip().partition("\n")[0]
    return Labels(first_line.strip(), str(units or _NO_UNITS))
