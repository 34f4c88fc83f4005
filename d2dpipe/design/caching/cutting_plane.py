"""Minimise a convex function of two variables, kinks and all, by cutting a polygon through its middle."""

import math
from collections.abc import Callable
from itertools import pairwise

Point = tuple[float, float]

_MAX_CUTS = 120


def minimise(
    function: Callable[[Point], tuple[float, float, float]], corner: Point, tolerance: float
) -> tuple[Point, float]:
    """The lowest point of the box from (0, 0) to `corner`, and its value, to within `tolerance`.

    `function` returns its value and both slopes.
    """
    polygon = [(0.0, 0.0), (corner[0], 0.0), corner, (0.0, corner[1])]
    best, lowest = corner, math.inf
    for _ in range(_MAX_CUTS):
        x, y = _middle(polygon)
        value, by_x, by_y = function((x, y))
        if value < lowest:
            best, lowest = (x, y), value
        # Where the tangent plane is above the lowest value, so is the function.
        heights = [value - lowest + by_x * (u - x) + by_y * (v - y) for u, v in polygon]
        if min(heights) >= -tolerance:
            break
        polygon = _below_zero(polygon, heights)
    return best, lowest


def _middle(polygon: list[Point]) -> Point:
    """The centre of gravity, through which any cut removes at least 4/9 of the area."""
    x, y = polygon[0]
    area = sum_x = sum_y = 0.0
    for (x1, y1), (x2, y2) in pairwise(polygon[1:]):
        triangle = abs((x1 - x) * (y2 - y) - (x2 - x) * (y1 - y))
        area += triangle
        sum_x += triangle * (x + x1 + x2) / 3
        sum_y += triangle * (y + y1 + y2) / 3
    if area > 0:
        return sum_x / area, sum_y / area
    xs, ys = zip(*polygon, strict=True)
    return (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2


def _below_zero(polygon: list[Point], heights: list[float]) -> list[Point]:
    """The part of the polygon where a plane with these heights at its vertices is negative."""
    kept = []
    for index, ((x, y), height) in enumerate(zip(polygon, heights, strict=True)):
        (last_x, last_y), last_height = polygon[index - 1], heights[index - 1]
        if (height < 0) != (last_height < 0):
            part = last_height / (last_height - height)
            kept.append((last_x + part * (x - last_x), last_y + part * (y - last_y)))
        if height < 0:
            kept.append((x, y))
    return kept
