"""Finds the nearest holder for the requests of one file. Both requests and holders are half-open ranges."""

import math

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, inlined
from d2dpipe.simulation.kernel.simd import Lanes, bits_of, distance_squared, least, load, spread, store, where
from d2dpipe.simulation.kernel.workspace import WIDTH, Constants, Grid, Helpers, Requests

# With fewer of either, building a grid takes longer than trying every pair.
_GRID_HOLDERS = 400
_GRID_REQUESTS = 96
_HOLDERS_PER_SQUARE = 3.5


@inlined
def find_nearest(
    constants: Constants,
    helpers: Helpers,
    holders: tuple[int, int],
    requests: Requests,
    run: tuple[int, int],
    grid: Grid,
) -> None:
    """Fill in `nearest` and `distance_squared`. Files must come in order, as this may overwrite later requests."""
    if holders[1] - holders[0] >= _GRID_HOLDERS and run[1] - run[0] >= _GRID_REQUESTS:
        _search_grid(constants, helpers, holders, requests, run, grid)
        return
    for start in range(run[0], run[1], WIDTH):
        x, y = load(requests.x, start), load(requests.y, start)
        best, nearest = spread(np.inf), spread(0)
        for holder in range(holders[0], holders[1]):
            distance = distance_squared(x, y, helpers.x[np.uint64(holder)], helpers.y[np.uint64(holder)])
            nearest = where(distance < best, holder, nearest)
            best = where(distance < best, distance, best)
        store(requests.distance_squared, start, best)
        store(requests.nearest, start, nearest)


@inlined
def _strip(coordinate: int, n_strips: int, bits: int) -> int:
    return ((coordinate & (2**32 - 1)) * n_strips) >> bits


@inlined
def _fill_grid(helpers: Helpers, holders: tuple[int, int], n_strips: int, bits: int, grid: Grid) -> None:
    n_squares, count = n_strips * n_strips, holders[1] - holders[0]
    for square in range(n_squares + 2):
        grid.starts[square] = 0
    for holder in range(holders[0], holders[1]):
        x, y = helpers.x[np.uint64(holder)], helpers.y[np.uint64(holder)]
        grid.starts[np.uint64(_strip(y, n_strips, bits) * n_strips + _strip(x, n_strips, bits) + 2)] += 1
    for square in range(n_squares):
        grid.starts[square + 2] += grid.starts[square + 1]
    for holder in range(holders[0], holders[1]):
        x, y = helpers.x[np.uint64(holder)], helpers.y[np.uint64(holder)]
        cursor = np.uint64(_strip(y, n_strips, bits) * n_strips + _strip(x, n_strips, bits) + 1)
        place = np.uint64(grid.starts[cursor])
        grid.starts[cursor] += 1
        grid.holder[place], grid.x[place], grid.y[place] = holder, x, y
    # A vector that reaches past the end must still see holders of this file.
    for spare in range(count, count + WIDTH):
        grid.holder[spare], grid.x[spare], grid.y[spare] = grid.holder[0], grid.x[0], grid.y[0]


@inlined
def _scan(grid: Grid, first: int, stop: int, x: int, y: int, best: Lanes, nearest: Lanes) -> tuple[Lanes, Lanes]:
    """Try the holders in squares `first` to `stop` − 1, and the few after them, which does no harm."""
    for start in range(grid.starts[np.uint64(first)], grid.starts[np.uint64(stop)], WIDTH):
        distance = distance_squared(load(grid.x, start), load(grid.y, start), x, y)
        nearest = where(distance < best, load(grid.holder, start), nearest)
        best = where(distance < best, distance, best)
    return best, nearest


@compiled
def _search_grid(
    constants: Constants,
    helpers: Helpers,
    holders: tuple[int, int],
    requests: Requests,
    run: tuple[int, int],
    grid: Grid,
) -> None:
    """Search ever larger blocks of squares. They wrap around in a cell too, where that only adds far holders."""
    bits = constants.coordinate_bits
    n_strips = int(math.sqrt((holders[1] - holders[0]) / _HOLDERS_PER_SQUARE))
    _fill_grid(helpers, holders, n_strips, bits, grid)
    strip_width = (1 << bits) / n_strips
    for request in range(run[0], run[1]):
        x, y = requests.x[np.uint64(request)], requests.y[np.uint64(request)]
        column, row = _strip(x, n_strips, bits), _strip(y, n_strips, bits)
        best, nearest = spread(np.inf), spread(0)
        for radius in range(1, n_strips):
            left, right = column - radius, column + radius + 1
            for unwrapped in range(row - radius, row + radius + 1):
                base = (unwrapped + n_strips * ((unwrapped < 0) - (unwrapped >= n_strips))) * n_strips
                end = base + n_strips
                best, nearest = _scan(grid, base + max(left, 0), base + min(right, n_strips), x, y, best, nearest)
                if left < 0:
                    best, nearest = _scan(grid, end + left, end, x, y, best, nearest)
                if right > n_strips:
                    best, nearest = _scan(grid, base, base + right - n_strips, x, y, best, nearest)
            # Floats that are not negative sort as their bits do.
            shortest = least(bits_of(best))
            if np.int32(shortest).view(np.float32) <= (radius * strip_width) ** 2:
                break
        requests.distance_squared[np.uint64(request)] = np.int32(shortest).view(np.float32)
        requests.nearest[np.uint64(request)] = least(where(bits_of(best) != shortest, 2**31 - 1, nearest))
