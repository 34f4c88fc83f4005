"""From longitude and latitude to metres, on the plane that touches the earth at the data's middle."""

import numpy as np

from d2dpipe.model.network import Floats

# The ellipsoid of WGS 84, in which GPS gives its degrees.
_RADIUS = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


def in_space(degrees: Floats) -> Floats:
    """Longitudes and latitudes, of the shape (users, 2), as metres from the earth's centre, of the shape (users, 3).

    There the date line and the poles are places like any other.
    """
    longitude, latitude = np.radians(degrees).T
    to_axis_along_normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = to_axis_along_normal * np.cos(latitude)
    above_equator = to_axis_along_normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), above_equator])


def on_plane(space: Floats) -> Floats:
    """Points in space as metres east and north of their middle, of the shape (users, 2).

    At a distance d from the middle, lengths shrink by up to (d / 6371 km)² / 2, which is 0.01% at 90 km.
    """
    middle = (space.min(axis=0) + space.max(axis=0)) / 2
    longitude = np.arctan2(middle[1], middle[0])
    latitude = np.arctan2(middle[2], (1 - _ECCENTRICITY_SQUARED) * np.hypot(middle[0], middle[1]))
    east = [-np.sin(longitude), np.cos(longitude), 0]
    north = [-np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude)]
    return (space - middle) @ np.transpose([east, north])
