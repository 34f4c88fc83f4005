"""Doubt users who are not the network that `density` and `side` describe, and that the caching is designed for."""

from collections.abc import Iterator, Sequence

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.parameters import DEFAULTS
from d2dpipe.cell.values.measured_positions import MeasuredPositions
from d2dpipe.inputs.positions.spread import filled_share
from d2dpipe.simulation.seen_users import SeenUsers
from d2dpipe.study.doubts.density_use import DensityUse

_FAR_RATIO = 2
_DEVIATIONS_BY_CHANCE = 4
_LEAST_FILLED_SHARE = 1 / 3
_LEAST_SHARE_OF_THE_SIDE = 0.05
# A few users close together are a test of one link.
_FEWEST_USERS_TO_COVER = 5


def doubts_about_data(cells: Sequence[Cell]) -> Iterator[str]:
    """Give the doubts about measured positions, which are known before any work."""
    with_data = [cell for cell in cells if isinstance(cell.point.positions, MeasuredPositions)]
    for positions in dict.fromkeys(cell.point["positions"] for cell in with_data):
        yield from positions.points.warnings
    density_use = DensityUse()
    designed = [cell.point for cell in with_data if density_use.in_cell(cell)]
    densities: dict[tuple[MeasuredPositions, float], list[float]] = {}
    for point in designed:
        densities.setdefault((point["positions"], point.side), []).append(point.density)
    misleading = (_misleading_density(*square, tried) for square, tried in densities.items())
    if doubt := next(filter(None, misleading), None):
        yield doubt
    if with_data and (doubt := _unlike_neighbour(cells, with_data[0])):
        yield doubt


def wrong_number_doubt(cell: Cell, seen: SeenUsers) -> str | None:
    """Doubt a cell that is designed from `density`, and whose positions function gave the users that were `seen`."""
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


def tiny_cover_doubt(cell: Cell, seen: SeenUsers) -> str | None:
    point = cell.point
    if seen.mean_users < _FEWEST_USERS_TO_COVER or seen.extent >= _LEAST_SHARE_OF_THE_SIDE * point.side:
        return None
    return (
        f"positions {point.positions} put all users within {seen.extent:.3g} m, but side is {point.side:g} m. If they "
        "are in degrees or kilometres, return metres, or give positions a table with latitude and longitude. "
        "Otherwise lower side"
    )


def _misleading_density(positions: MeasuredPositions, side: float, tried: list[float]) -> str | None:
    """A sweep is not doubted if one of the densities that it tries suits the points."""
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
