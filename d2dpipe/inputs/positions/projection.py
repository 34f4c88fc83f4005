"""The map projection: from the coordinates as a table has them to metres from 0.

Longitude and latitude go onto the plane that touches the earth at the data's middle. Coordinates that cannot be what
they were taken for are refused.
"""

import numpy as np

from d2dpipe.inputs.positions.table import CoordinateColumns
from d2dpipe.inputs.tables.sheet import TableError
from d2dpipe.model.network import Floats

_MAX_METRES_FROM_MIDDLE = 500_000
_MOST_ROWS_THAT_ADD_UP_BY_CHANCE = 4
# No network is so few metres wide, but a region is that many degrees wide.
_WIDEST_IN_DEGREES = 2
# Micrometres. Another machine's sines, or another origin, then hardly ever change a point or a cell's identity.
_DECIMALS = 6

# The ellipsoid of WGS 84, in which GPS gives its degrees.
_RADIUS = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


def in_metres(coordinates: Floats, rows: np.ndarray, columns: CoordinateColumns, metres_in_unit: float) -> Floats:
    """The coordinates, of the shape (users, 2), with their least x and y at 0. `rows` are their rows' numbers."""
    _check_no_total(coordinates, rows)
    if columns.in_degrees:
        _check_degrees(coordinates, rows, columns)
        space = _in_space(coordinates)
        _check_near(space, coordinates, rows)
        coordinates = _on_plane(space)
    else:
        _check_near(coordinates * metres_in_unit, coordinates, rows)
        coordinates = coordinates * metres_in_unit
    xy = np.round(coordinates - coordinates.min(axis=0), _DECIMALS)
    if not xy.any():
        raise TableError("all users are at one spot, so they span no area", "Check that these are the right columns")
    return xy


def how_moved(coordinates: Floats, columns: CoordinateColumns) -> list[str]:
    """A note on what `in_metres` does to these coordinates, or none if it leaves them where they are."""
    if columns.in_degrees:
        return ["projected to metres east and north, and moved so that the least of each is 0"]
    shift = np.round(-coordinates.min(axis=0), _DECIMALS)
    moves = [f"{metres:+.15g} m in {axis}" for axis, metres in zip("xy", shift, strict=True) if metres]
    if not moves:
        return []
    return [f"moved by {' and '.join(moves)}, so that the least x and y are 0"]


def look_like_degrees(coordinates: Floats) -> bool:
    """Whether x and y, in either order, could be the longitudes and latitudes of one region."""
    largest = abs(coordinates).max(axis=0)
    if largest.max() > 360 or largest.min() > 90:
        return False
    extents = np.ptp(coordinates, axis=0)
    across_date_line = np.ptp(coordinates % 360, axis=0)
    return bool(np.minimum(extents, across_date_line).max() <= _WIDEST_IN_DEGREES)


def _in_space(degrees: Floats) -> Floats:
    """Longitudes and latitudes, of the shape (users, 2), as metres from the earth's centre, of the shape (users, 3).

    There the date line and the poles are places like any other.
    """
    longitude, latitude = np.radians(degrees).T
    to_axis_along_normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = to_axis_along_normal * np.cos(latitude)
    above_equator = to_axis_along_normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), above_equator])


def _on_plane(space: Floats) -> Floats:
    """Points in space as metres east and north of their middle, of the shape (users, 2).

    At a distance d from the middle, lengths shrink by up to (d / 6371 km)² / 2, which is 0.01% at 90 km.
    """
    middle = (space.min(axis=0) + space.max(axis=0)) / 2
    longitude = np.arctan2(middle[1], middle[0])
    latitude = np.arctan2(middle[2], (1 - _ECCENTRICITY_SQUARED) * np.hypot(middle[0], middle[1]))
    east = [-np.sin(longitude), np.cos(longitude), 0]
    north = [-np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude)]
    return (space - middle) @ np.transpose([east, north])


def _check_no_total(coordinates: Floats, rows: np.ndarray) -> None:
    """A spreadsheet may add up its columns below the table."""
    adds_up = np.allclose(coordinates[-1], coordinates[:-1].sum(axis=0), rtol=1e-6, atol=0)
    # A few users on a grid, or any that lie evenly about 0, add up by chance.
    if adds_up and len(coordinates) > _MOST_ROWS_THAT_ADD_UP_BY_CHANCE and coordinates[-1].all():
        cause = "the last row is the sum of all the others, so it looks like a total"
        raise TableError(cause, "Delete the row or, if it is a user, move it to the top", int(rows[-1]))


def _check_degrees(degrees: Floats, rows: np.ndarray, columns: CoordinateColumns) -> None:
    limits = [("latitude", 1, 90, columns.north), ("longitude", 0, 360, columns.east)]
    for name, axis, limit, column in limits:
        if (beyond := abs(degrees[:, axis]) > limit).any():
            at = int(beyond.argmax())
            cause = f"the {name} {degrees[at, axis]:.10g} in column {columns.table.label(column)} is beyond {limit}"
            fix = (
                "If the columns are swapped, name each with `latitude` and `longitude`. "
                "If they are in metres, call them x and y"
            )
            raise TableError(cause, fix, int(rows[at]))


def _check_near(metres: Floats, as_written: Floats, rows: np.ndarray) -> None:
    """One stray point would stretch the square over all the space between it and the rest."""
    distances = np.hypot.reduce(metres - np.median(metres, axis=0), axis=1)
    at = int(distances.argmax())
    if distances[at] > _MAX_METRES_FROM_MIDDLE:
        east, north = as_written[at]
        cause = f"the user at ({east:.10g}, {north:.10g}) is {distances[at] / 1000:,.0f} km from the middle of the rest"
        fix = (
            "Keep the users of one region. If the numbers only mark a missing position, delete such rows. "
            "If x and y are not in metres, give their `unit`"
        )
        raise TableError(cause, fix, int(rows[at]))
