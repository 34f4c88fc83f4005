"""Links each request to the nearest willing holder of its file, which settles the links and the transmissions.

The holders follow from the users' marks where the kernel has dealt the caches, and from a list of copies where a
placement has filled them.
"""

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, entry_point, inlined
from d2dpipe.simulation.kernel.nearest_holder import find_nearest
from d2dpipe.simulation.kernel.outcomes import (
    EXTRA_HELPED,
    EXTRA_HOLDERS,
    EXTRA_OWN,
    EXTRA_SERVED,
    EXTRA_USERS,
)
from d2dpipe.simulation.kernel.users import index_marks, marks_below
from d2dpipe.simulation.kernel.workspace import (
    N_HELPERS,
    N_LINKS,
    N_REQUESTS,
    N_TRANSMISSIONS,
    N_USERS,
    Catalogue,
    Constants,
    Requests,
    Users,
    Workspace,
)

USER_BITS = 32
"""A copy of a file is one number: the file shifted by this many bits, plus the user who holds it."""

_USER_MASK = 2**USER_BITS - 1


@inlined
def _find_runs(requests: Requests, count: int) -> int:
    """Fill in `run_starts`, and return the number of files that are requested."""
    n_runs, previous = 0, -1
    for request in range(count):
        requests.run_starts[np.uint64(n_runs)] = request
        n_runs += requests.file[request] != previous
        previous = requests.file[request]
    requests.run_starts[n_runs] = count
    return n_runs


@inlined
def _holders(users: Users, count: int, arc_start: float, cached: float) -> tuple[int, int]:
    first = marks_below(users, count, arc_start)
    end = arc_start + cached
    passes_one = end >= 1
    stop = marks_below(users, count, end - passes_one) + passes_one * count
    return first, first + count if cached >= 1 else min(stop, first + count)


@inlined
def _among_helpers(users: Users, count: int, index: int) -> int:
    """An index into the users, which may be on its second lap, as one into the helpers."""
    laps = index > count
    return users.helpers_before[np.uint64(index - laps * count)] + laps * users.helpers_before[count]


@compiled
def find_holders(
    constants: Constants, catalogue: Catalogue, count: int, n_requests: int, work: Workspace, outcome: np.ndarray
) -> int:
    """Find who holds each requested file, add up the controls that belong to files, and return how many there are."""
    users, requests = work.users, work.requests
    index_marks(users, count)
    n_runs = _find_runs(requests, n_requests)
    # The catalogue is read in loops of their own, so that the cache misses of a large one overlap.
    for request in range(n_requests):
        requests.cached[request] = catalogue.files[np.uint64(requests.file[request])].cached * constants.willingness
    served = helped = holder_surplus = expected_own = 0.0
    for index in range(n_runs):
        asked = requests.run_starts[index + 1] - requests.run_starts[index]
        file = catalogue.files[np.uint64(requests.file[np.uint64(requests.run_starts[index])])]
        first, stop = _holders(users, count, file.arc_start, file.cached)
        requests.holders_first[index], requests.holders_stop[index] = first, stop
        served += asked * file.served
        helped += asked * file.helped
        willing = _among_helpers(users, count, stop) - _among_helpers(users, count, first)
        holder_surplus += asked * file.holder_worth * (willing - count * file.cached * constants.willingness)
        expected_own += asked * file.cached
    outcome[EXTRA_SERVED] = served
    outcome[EXTRA_HELPED] = helped
    outcome[EXTRA_HOLDERS] = holder_surplus
    outcome[EXTRA_OWN] = -expected_own
    return n_runs


@inlined
def willing_holders(work: Workspace, count: int, run: int) -> tuple[int, int]:
    """The range of the helpers who hold the file of a run of requests, in a drop of `count` users."""
    first, stop = work.requests.holders_first[run], work.requests.holders_stop[run]
    return _among_helpers(work.users, count, first), _among_helpers(work.users, count, stop)


@compiled
def search_holders(constants: Constants, count: int, n_runs: int, work: Workspace) -> None:
    """Find every request's nearest willing holder among `count` users."""
    requests = work.requests
    for index in range(n_runs):
        run = requests.run_starts[index], requests.run_starts[index + 1]
        find_nearest(constants, work.helpers, willing_holders(work, count, index), requests, run, work.grid)


@inlined
def find_own_copies(requests: Requests, count: int, n_runs: int) -> None:
    """A willing user has found their own copy at distance 0, but the search cannot see an unwilling one's."""
    for index in range(n_runs):
        first, stop = requests.holders_first[index], requests.holders_stop[index]
        for request in range(requests.run_starts[index], requests.run_starts[index + 1]):
            user = requests.user[np.uint64(request)]
            if user + count * (user < first) < stop:
                requests.distance_squared[np.uint64(request)] = 0


@compiled
def form_links(
    constants: Constants, n_users: int, n_helpers: int, n_requests: int, work: Workspace
) -> tuple[int, int, int]:
    """List the links and transmissions. Returns the numbers of self-served requests, links and transmissions."""
    users, requests, links = work.users, work.requests, work.links
    # Lists grow by writing always and advancing sometimes, since branches on chance are mispredicted.
    n_own = n_links = 0
    for candidate in range(n_requests):
        distance = requests.distance_squared[candidate]
        n_own += distance == 0
        links.request[np.uint64(n_links)] = candidate
        n_links += (distance > 0) & (distance <= constants.longest_link_squared)
    for user in range(n_users):
        users.sent[user] = 0
        users.latest_transmission[user] = -1

    n_transmissions = first_of_file = 0
    previous_file = -1
    for link in range(n_links):
        request = np.uint64(links.request[link])
        first_of_file = max(first_of_file, n_transmissions * (requests.file[request] != previous_file))
        previous_file = requests.file[request]
        nearest = requests.nearest[request]
        helper = np.uint64(work.helpers.user[np.uint64(nearest - n_helpers * (nearest >= n_helpers))])
        latest = users.latest_transmission[helper]
        is_new = latest < first_of_file
        transmission = max(latest, n_transmissions * is_new)
        links.transmission[link] = users.latest_transmission[helper] = transmission
        links.helper[np.uint64(n_transmissions)] = helper
        users.sent[helper] += is_new
        n_transmissions += is_new
    return n_own, n_links, n_transmissions


# Caches that a placement has filled


@entry_point
def associate_given(
    constants: Constants, catalogue: Catalogue, work: Workspace, copies: np.ndarray, outcome: np.ndarray
) -> None:
    """Link the requests in `work`, given the sorted `copies` that the users hold.

    Only the control variates that need no independent caches are filled in. This is an entry point of its own, so
    that only a simulation with such a placement compiles it.
    """
    counts = work.counts
    n_users, n_helpers, n_requests = counts[N_USERS], counts[N_HELPERS], counts[N_REQUESTS]
    _find_given_holders(constants, catalogue, work, copies, outcome)
    n_own, counts[N_LINKS], counts[N_TRANSMISSIONS] = form_links(constants, n_users, n_helpers, n_requests, work)
    outcome[EXTRA_USERS] = n_users - constants.mean_users
    outcome[EXTRA_OWN] += n_own


@compiled
def _find_given_holders(
    constants: Constants, catalogue: Catalogue, work: Workspace, copies: np.ndarray, outcome: np.ndarray
) -> None:
    requests, n_users = work.requests, work.counts[N_USERS]
    stop = own_copies = 0
    for index in range(_find_runs(requests, work.counts[N_REQUESTS])):
        run = requests.run_starts[index], requests.run_starts[index + 1]
        file = np.int64(requests.file[run[0]])
        first = _first_from(copies, stop, len(copies), file << USER_BITS)
        stop = _first_from(copies, first, len(copies), (file + 1) << USER_BITS)
        _serve_run(constants, work, copies, (first, stop), run)

        asked = run[1] - run[0]
        outcome[EXTRA_SERVED] += asked * catalogue.files[file].served
        outcome[EXTRA_HELPED] += asked * catalogue.files[file].helped
        own_copies += asked * (stop - first)
    # Requests are dealt to the users at random, so one finds its file at home as often as a random user holds it.
    outcome[EXTRA_OWN] = -own_copies / max(n_users, 1)


@inlined
def _serve_run(
    constants: Constants, work: Workspace, copies: np.ndarray, held: tuple[int, int], run: tuple[int, int]
) -> None:
    """Find the nearest willing holder for one file's requests. `held` is the range of that file's copies."""
    users, helpers, requests = work.users, work.helpers, work.requests
    # The search reads consecutive coordinates, so this file's willing holders move to the front of the helpers'.
    helper_at, n_willing = work.bits, 0
    for copy in range(held[0], held[1]):
        user = copies[copy] & _USER_MASK
        helpers.x[n_willing], helpers.y[n_willing] = users.x[user], users.y[user]
        helper_at[n_willing] = users.helpers_before[user]
        n_willing += users.helpers_before[user + 1] - users.helpers_before[user]
    find_nearest(constants, helpers, (0, n_willing), requests, run, work.grid)

    for request in range(run[0], run[1]):
        requests.nearest[request] = helper_at[requests.nearest[request]]
        if constants.willingness < 1:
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
