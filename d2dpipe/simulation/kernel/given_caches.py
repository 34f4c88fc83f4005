"""Matches requests with holders where a placement has filled the caches.

It is an entry point of its own, so that only a simulation with such a placement compiles it.
"""

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, entry_point, inlined
from d2dpipe.simulation.kernel.matching import find_runs, form_links
from d2dpipe.simulation.kernel.nearest import find_nearest
from d2dpipe.simulation.kernel.outcomes import EXTRA_HELPED, EXTRA_OWN, EXTRA_SERVED, EXTRA_USERS, count_matches
from d2dpipe.simulation.kernel.population import draw_helpers, draw_requests
from d2dpipe.simulation.kernel.records import (
    N_LINKS,
    N_REQUESTS,
    N_TRANSMISSIONS,
    N_USERS,
    Catalogue,
    Scene,
    Workspace,
)
from d2dpipe.simulation.kernel.streams import drop_stream

USER_BITS = 32
"""A copy of a file is one number: the file shifted by this many bits, plus the user who holds it."""

_USER_MASK = 2**USER_BITS - 1
_count_matches = inlined(count_matches)


@entry_point
def match_given(
    scene: Scene, catalogue: Catalogue, work: Workspace, copies: np.ndarray, seed: int, drop: int, outcome: np.ndarray
) -> None:
    """Do what the step `MATCH` does, for the users in `work` and the sorted `copies` that they hold.

    The controls that rest on independent caches are left at 0. Those that remain rest on the requests alone.
    """
    counts, stream = work.counts, drop_stream(seed, drop)
    n_users = counts[N_USERS]
    n_helpers = draw_helpers(scene, stream, n_users, work)
    n_requests = counts[N_REQUESTS] = draw_requests(scene, catalogue, stream, n_users, work)
    _find_given_holders(scene, catalogue, work, copies, outcome)
    n_own, counts[N_LINKS], counts[N_TRANSMISSIONS] = form_links(scene, n_users, n_helpers, n_requests, work)
    _count_matches(outcome, n_requests, n_own, counts[N_LINKS], counts[N_TRANSMISSIONS])
    outcome[EXTRA_USERS] = n_users - scene.mean_users
    outcome[EXTRA_OWN] += n_own


@compiled
def _find_given_holders(
    scene: Scene, catalogue: Catalogue, work: Workspace, copies: np.ndarray, outcome: np.ndarray
) -> None:
    requests, n_users = work.requests, work.counts[N_USERS]
    stop = own_copies = 0
    for index in range(find_runs(requests, work.counts[N_REQUESTS])):
        run = requests.run_starts[index], requests.run_starts[index + 1]
        file = np.int64(requests.file[run[0]])
        first = _first_from(copies, stop, len(copies), file << USER_BITS)
        stop = _first_from(copies, first, len(copies), (file + 1) << USER_BITS)
        _serve_run(scene, work, copies, (first, stop), run)

        asked = run[1] - run[0]
        outcome[EXTRA_SERVED] += asked * catalogue.files[file].served
        outcome[EXTRA_HELPED] += asked * catalogue.files[file].helped
        own_copies += asked * (stop - first)
    # Requests are dealt to the users at random, so one finds its file at home as often as a random user holds it.
    outcome[EXTRA_OWN] = -own_copies / max(n_users, 1)


@inlined
def _serve_run(scene: Scene, work: Workspace, copies: np.ndarray, held: tuple[int, int], run: tuple[int, int]) -> None:
    """Find the nearest willing holder for one file's requests. `held` is the range of that file's copies."""
    users, helpers, requests = work.users, work.helpers, work.requests
    # The search reads consecutive coordinates, so this file's willing holders move to the front of the helpers'.
    helper_at, n_willing = work.bits, 0
    for copy in range(held[0], held[1]):
        user = copies[copy] & _USER_MASK
        helpers.x[n_willing], helpers.y[n_willing] = users.x[user], users.y[user]
        helper_at[n_willing] = users.helpers_before[user]
        n_willing += users.helpers_before[user + 1] - users.helpers_before[user]
    find_nearest(scene, helpers, (0, n_willing), requests, run, work.grid)

    for request in range(run[0], run[1]):
        requests.nearest[request] = helper_at[requests.nearest[request]]
        if scene.willingness < 1:
            # A willing user has found their own copy at distance 0, but the search cannot see an unwilling one's.
            own_copy = (np.int64(requests.file[request]) << USER_BITS) + requests.user[request]
            place = _first_from(copies, held[0], held[1], own_copy)
            if place < held[1] and copies[place] == own_copy:
                requests.distance_squared[request] = 0


@inlined
def _first_from(copies: np.ndarray, low: int, high: int, least: int) -> int:
    """The first place from `low` whose copy is at least `least`, or `high` if there is none before it."""
    while low < high:
        middle = (low + high) // 2
        if copies[middle] < least:
            low = middle + 1
        else:
            high = middle
    return low
