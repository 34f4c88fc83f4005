"""Caches from a user's function, whose every result is checked."""

from functools import partial

import numpy as np

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.interfaces import (
    Control,
    Integers,
    OwnCode,
    Placement,
    Shortcut,
    numbers_from,
)


class OwnPlacement(OwnCode, Placement):
    """`placement: file.py:name`."""

    controls = frozenset({Control.USERS, Control.SERVED, Control.HELPED, Control.OWN})
    shortcuts = frozenset({Shortcut.AVERAGED_SLOTS, Shortcut.AVERAGED_FADING})

    def place(self, user_xy: Floats, q: Floats, c: Floats, rng: np.random.Generator, network: Network) -> Integers:
        who = f"the placement {self.name}"
        wanted = f"whole numbers from 0 to {len(q) - 1}, which are indices into `q`, or -1 for an empty place"
        function = partial(self.function, n_slots=network.n_slots)
        # The function gets copies, so that it may change them.
        result = numbers_from(function, (user_xy.copy(), q.copy(), c.copy(), rng), who, wanted)
        files = _as_rows(who, result, len(user_xy), network.cache_size, len(q))
        missing = (files < -1) | (files >= len(q))
        if files.dtype.kind == "f":
            missing |= files != np.round(files)
        if missing.any():
            raise ValueError(f"{who} returned the file {files[missing][0]}, which does not exist: return {wanted}")
        cached = np.ascontiguousarray(files, dtype=np.int64)
        _check_distinct(who, cached)
        return cached


build = OwnPlacement


def _as_rows(who: str, result: np.ndarray, n_users: int, cache_size: int, n_files: int) -> np.ndarray:
    """The result with a row for each user. A cache that is larger than the catalogue may be cut to its size."""
    rows = result[:, None] if result.ndim == 1 else result
    if rows.shape not in ((n_users, cache_size), (n_users, min(cache_size, n_files))):
        shape = f"({n_users},) or ({n_users}, 1)" if cache_size == 1 else f"({n_users}, {cache_size})"
        raise ValueError(
            f"{who} returned shape {result.shape}, but must return shape {shape}: a row for each user, and a column "
            f"for each place in a cache, where `cache_size` is {cache_size}"
        )
    return rows


def _check_distinct(who: str, cached: Integers) -> None:
    if cached.shape[1] == 1:
        return
    ordered = np.sort(cached, axis=1)
    repeated = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)
    if repeated.any():
        user, place = np.argwhere(repeated)[0]
        raise ValueError(
            f"{who} put the file {ordered[user, place]} twice into the cache of user {user}: a cache holds a file at "
            f"most once, and -1 marks an empty place"
        )
