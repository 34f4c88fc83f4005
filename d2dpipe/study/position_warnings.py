"""Warn where the users are not the network that `density` and `side` describe, and that the caching is designed for."""

import ast
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import DEFAULTS
from d2dpipe.cell.source_files import bytes_of
from d2dpipe.cell.steps.parts import own_parts
from d2dpipe.cell.values.data import MeasuredPositions
from d2dpipe.inputs.positions.spread import filled_share
from d2dpipe.simulation.positions.own_positions import SeenUsers

IGNORE_DENSITY = ("lower_bound", "most_popular", "popularity", "uniform")
"""These built-in policies place the files alike at any density."""

_FAR_RATIO = 2
_DEVIATIONS_BY_CHANCE = 4
_LEAST_FILLED_SHARE = 1 / 3
_LEAST_SHARE_OF_THE_SIDE = 0.05
# A few users close together are a test of one link.
_FEWEST_USERS_TO_COVER = 5


def measured_positions_warnings(cells: Sequence[Cell]) -> Iterator[str]:
    """Give the warnings about measured positions, which are known before any work."""
    with_data = [cell for cell in cells if isinstance(cell.point.positions, MeasuredPositions)]
    for positions in dict.fromkeys(cell.point["positions"] for cell in with_data):
        yield from positions.points.warnings
    density_use = DensityUse()
    designed = [cell.point for cell in with_data if density_use.in_cell(cell)]
    densities: dict[tuple[MeasuredPositions, float], list[float]] = {}
    for point in designed:
        densities.setdefault((point["positions"], point.side), []).append(point.density)
    misleading = (_misleading_density(*square, tried) for square, tried in densities.items())
    if warning := next(filter(None, misleading), None):
        yield warning
    if with_data and (warning := _unlike_neighbour(cells, with_data[0])):
        yield warning


def wrong_number_warning(cell: Cell, seen: SeenUsers) -> str | None:
    """Warn if a cell is designed from `density`, but its positions function gave far more or fewer users."""
    point = cell.point
    expected = point.density * point.side**2
    by_chance = _DEVIATIONS_BY_CHANCE * (expected / seen.n_drops) ** 0.5
    if not _is_far(seen.mean_users, expected) or abs(seen.mean_users - expected) <= by_chance:
        return None
    return (
        f"density is {point.density:.6g} users/m², or {expected:,.0f} users in the square, but positions "
        f"{point.positions} gave {seen.mean_users:,.0f} a drop, so the cells are designed for another network. "
        f"Set density: {seen.mean_users / point.side**2:.3g}, or give positions the table or array itself"
    )


def tiny_cover_warning(cell: Cell, seen: SeenUsers) -> str | None:
    """Warn if a positions function put all users into a tiny part of the square."""
    point = cell.point
    if seen.mean_users < _FEWEST_USERS_TO_COVER or seen.extent >= _LEAST_SHARE_OF_THE_SIDE * point.side:
        return None
    return (
        f"positions {point.positions} put all users within {seen.extent:.3g} m, but side is {point.side:g} m. If they "
        "are in degrees or kilometres, return metres, or give positions a table with latitude and longitude. "
        "Otherwise lower side"
    )


def _misleading_density(positions: MeasuredPositions, side: float, tried: list[float]) -> str | None:
    """A sweep gets no warning if one of the densities that it tries suits the points."""
    mean = positions.points.mean_users / side**2
    filled = filled_share(positions.points.frames, side)
    local = mean / filled
    is_crowded = filled < _LEAST_FILLED_SHARE
    suitable = [local] if is_crowded else [mean, local]
    if any(not _is_far(density, right) for density in tried for right in suitable):
        return None
    if is_crowded:
        return (
            f"positions {positions} fill only about {100 * filled:.2g}% of the square, so density, at "
            f"{tried[0]:.3g} users/m², misleads the formulas that design the caching: a typical user has about "
            f"{local:.2g} around them. Set objective: simulation with policy: optimal to design for the points"
        )
    return (
        f"density is {tried[0]:.6g} users/m², but positions {positions} have {mean:.3g}, so the cells are designed "
        "for another network. Leave density out, so that it follows from the data"
    )


def _unlike_neighbour(cells: Sequence[Cell], with_data: Cell) -> str | None:
    """A model of positions beside the data keeps the paper's density, which is hardly the comparison meant."""
    measured = with_data.point
    for cell in cells:
        point = cell.point
        keeps_default = isinstance(point.positions, str) and point.density == DEFAULTS["density"]
        if keeps_default and _is_far(point.density, measured.density):
            return (
                f"density differs along positions: {measured.positions} has {measured.density:.3g} users/m² from its "
                f"data, and {point.positions} has the default of {point.density:g}. To compare like with like, give "
                f"side: {measured.side:.12g} and density: {measured.density:.3g}"
            )
    return None


def _is_far(one: float, other: float) -> bool:
    return max(one, other) > _FAR_RATIO * min(one, other)


class DensityUse:
    """It tells whether anything in a cell is designed from `density`, so that a wrong density gives a wrong design.

    It reads each of the user's functions once, however many cells have it.
    """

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
