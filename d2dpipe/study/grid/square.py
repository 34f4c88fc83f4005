"""The side and the density that follow from measured positions, unless the user gives them."""

from collections.abc import Iterator, Mapping
from typing import Any

from d2dpipe.cell.parameters import DEFAULTS, Point
from d2dpipe.cell.values.kinds_of_value import WithUnit
from d2dpipe.cell.values.measured_positions import MeasuredPositions
from d2dpipe.support.messages import BadValue
from d2dpipe.support.wording import counted

FROM_DATA = ("side", "density")


def with_square(point: dict[str, Any]) -> dict[str, Any]:
    """The point with any side or density that it lacks: that of its data, or else the paper's."""
    positions = point["positions"]
    if not isinstance(positions, MeasuredPositions):
        return {name: DEFAULTS[name] for name in FROM_DATA} | point
    side = point.get("side", WithUnit(positions.points.extent))
    density = WithUnit(positions.points.mean_users / side**2)
    return {"side": side, "density": density} | point


def check_side(point: Point) -> None:
    positions = point.positions
    if isinstance(positions, MeasuredPositions) and point.side < positions.points.extent:
        raise BadValue(
            ("grid", "side"),
            f"{point.side:.12g} m is below the extent of {positions}, which is {positions.points.extent:.12g} m; "
            "give at least that, or leave side out so that it follows from the data",
        )


def squares_of(points: Iterator[Point]) -> Mapping[MeasuredPositions, dict[str, set[float]]]:
    """The sides and the densities that go with each measured value of `positions`."""
    squares: dict[MeasuredPositions, dict[str, set[float]]] = {}
    for point in points:
        if isinstance(point.positions, MeasuredPositions):
            square = squares.setdefault(point.positions, {name: set() for name in FROM_DATA})
            for name in FROM_DATA:
                square[name].add(point[name])
    return squares


def how_read(positions: MeasuredPositions, square: Mapping[str, set[float]]) -> str:
    """The users, the frames, the side and the density, and how the table was read."""
    sizes = positions.points.frame_sizes
    users = f"{counted(int(sizes[0]), 'user')} in 1 frame"
    if len(sizes) > 1:
        users = f"{len(sizes):,} frames of {_span(set(sizes.tolist()))} users, {sizes.mean():.6g} on average"
    side = f"side {_span(square['side'])} m"
    density = f"density {_span(square['density'])} users/m²"
    return f"{positions}: {users}, {side}, {density}; {positions.points.summary}"


def _span(values: set[float]) -> str:
    return f"{min(values):.6g}" if len(values) == 1 else f"{min(values):.6g} to {max(values):.6g}"
