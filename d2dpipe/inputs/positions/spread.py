"""How much of the square its users fill."""

from collections.abc import Sequence

import numpy as np

from d2dpipe.model.network import Floats

_USERS_IN_A_TILE = 4
_FEWEST_TILES_ALONG = 4
_MOST_TILES_ALONG = 32
# With fewer pairs to be expected in shared tiles, chance alone often triples their number.
_FEWEST_PAIRS = 5


def filled_share(frames: Sequence[Floats], side: float) -> float:
    """The mean density over the density around a typical user: about 1 for an even spread, and less for a crowd.

    The square is cut into T tiles. Of P pairs of users, an even spread puts P / T into the same tile, and the result
    is that number over the pairs that do share one. Each frame has the shape (users, 2).
    """
    sizes = np.array([len(frame) for frame in frames], float)
    n_along = int(np.clip(np.sqrt(sizes.mean() / _USERS_IN_A_TILE), _FEWEST_TILES_ALONG, _MOST_TILES_ALONG))
    expected = (sizes * (sizes - 1) / 2).sum() / n_along**2
    # A fixed layout that is repeated tells no more than one frame of it.
    if expected / len(frames) < _FEWEST_PAIRS:
        return 1.0
    sharing = 0.0
    for frame in frames:
        tiles = np.minimum(frame / side * n_along, n_along - 1).astype(np.int64)
        users = np.bincount(tiles[:, 0] * n_along + tiles[:, 1])
        sharing += (users * (users - 1) / 2).sum()
    return float(expected / max(sharing, expected))
