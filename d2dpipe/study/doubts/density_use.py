"""Tell whether anything in a cell is designed from `density`, so that a wrong density gives a wrong design."""

import ast
from functools import cache
from pathlib import Path

from d2dpipe.cell.building import own_parts
from d2dpipe.cell.cells import Cell
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.source_files import bytes_of

IGNORE_DENSITY = ("lower_bound", "most_popular", "popularity", "uniform")
"""These built-in policies place the files alike at any density."""


class DensityUse:
    """It reads each of the user's functions once, however many cells have it."""

    def __init__(self) -> None:
        self._mentions_density = cache(_mentions_density)

    def in_cell(self, cell: Cell) -> bool:
        policy = cell.point.policy
        is_searched = policy == "optimal" and cell.point.objective == "simulation"
        if isinstance(policy, str) and policy not in IGNORE_DENSITY and not is_searched:
            return True
        own = own_parts(cell.simulation or cell.analysis)
        return any(self._mentions_density(part) for kind, part in own.items() if kind != "positions")


def _mentions_density(part: OwnPart) -> bool:
    """Tell whether a user's function may read `density`, judged by the words in its code."""
    if part.file:
        return _is_in_definition(part.file, part.name)
    # A copy holds the code of a function from a notebook, but only the name of one from a module.
    copy = part.pickled()
    return copy is None or b"density" in copy or any(_is_in_definition(file, part.name) for file in part.modules())


def _is_in_definition(file: Path, name: str) -> bool:
    """Look in the function and in those of its file that it names, or in the whole file if it is not defined there."""
    source = bytes_of(file)
    try:
        statements = ast.parse(source).body
    except (SyntaxError, ValueError):
        return True
    definitions = {node.name: node for node in statements if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    if name not in definitions:
        return b"density" in source
    waiting = [definitions.pop(name)]
    while waiting:
        definition = waiting.pop()
        if "density" in ast.dump(definition):
            return True
        names = {node.id for node in ast.walk(definition) if isinstance(node, ast.Name)}
        waiting += [definitions.pop(other) for other in names & definitions.keys()]
    return False
