"""Puts users on the kernel's lattice, which has 2³¹ points on the side of the square and 2³² on that of a window."""

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.workspace import Scene


def lattice_points(xy: Floats, scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """The nearest points, as int32 of shape (users, 2), no two of them the same.

    The kernel takes whoever is at distance 0 for the user themself. Users who share a spot therefore move a few steps
    apart, which is about a micrometre in a square of 500 m.
    """
    last = 2**scene.coordinate_bits - 1
    points = np.minimum(xy / scene.step + 0.5, last).astype(np.uint32, order="C")
    keys, reach = points.view(np.uint64).ravel(), 2
    while True:
        ordered = np.sort(keys)
        shared = ordered[1:][ordered[1:] == ordered[:-1]]
        if not shared.size:
            return points.view(np.int32)
        crowded = np.isin(keys, shared)
        points[crowded] = np.clip(points[crowded] + rng.integers(-reach, reach + 1, (crowded.sum(), 2)), 0, last)
        reach *= 2
