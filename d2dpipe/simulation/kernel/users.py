"""Draws the users' positions, caches and requests, already in the order that the search for holders needs.

A cache is one random number, the user's mark. `workspace.FILE` says which files it stands for.

Sorted uniform numbers are sums of exponential gaps, so nothing is sorted, and nothing is done for each file.
"""

import math

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, inlined
from d2dpipe.simulation.kernel.random_numbers import (
    ACTIVITY,
    LEVELS,
    MARKS,
    POSITIONS,
    SHUFFLE,
    WILLINGNESS,
    Stream,
    happens,
    random_below,
    random_word,
)
from d2dpipe.simulation.kernel.simd import at_least, load, log2, store, to_floats
from d2dpipe.simulation.kernel.workspace import PADDING, WIDTH, Catalogue, Constants, Users, Workspace

_SURE_STEPS = 3


@compiled
def _draw_gaps(stream: Stream, purpose: int, count: int, bits: np.ndarray, gaps: np.ndarray) -> None:
    """Exponential numbers of mean 1."""
    for index in range(count):
        bits[index] = random_word(stream, purpose, index) >> np.uint64(33)
    for start in range(0, count, WIDTH):
        uniform = (to_floats(load(bits, start)) + 0.5) * 2.0**-31
        store(gaps, start, at_least(log2(uniform) * -math.log(2), 0.0))


@compiled
def draw_users(constants: Constants, stream: Stream, work: Workspace) -> int:
    """Draw marks and positions, and return how many. The marks are a Poisson process, which settles that number."""
    users = work.users
    room = users.marks.size - PADDING
    _draw_gaps(stream, MARKS, room, work.bits, work.gaps)
    count, total, scale = 0, np.float64(work.gaps[0]), 1 / constants.mean_users
    while total * scale < 1 and count < room - 1:
        users.marks[count] = total * scale
        count += 1
        total += work.gaps[count]

    unused = np.uint64(32 - constants.coordinate_bits)
    for user in range(count):
        word = random_word(stream, POSITIONS, user)
        users.x[user] = (word >> np.uint64(32)) >> unused
        users.y[user] = (word & np.uint64(2**32 - 1)) >> unused
    return count


@compiled
def draw_marks(stream: Stream, count: int, work: Workspace) -> None:
    """Draw the marks of users whose positions are already in `work`, in random order."""
    marks = work.users.marks
    _draw_gaps(stream, MARKS, count + 1, work.bits, work.gaps)
    total = 0.0
    for user in range(count + 1):
        total += work.gaps[user]
        marks[user] = total
    # A mark must stay below 1 even if the last gap rounds to 0.
    scale = (1 - 1e-15) / max(total, 1e-30)
    for user in range(count):
        marks[user] *= scale


@compiled
def draw_helpers(constants: Constants, stream: Stream, count: int, work: Workspace) -> int:
    """List the willing users, and return how many."""
    users, helpers = work.users, work.helpers
    n_helpers = 0
    for user in range(count):
        place = np.uint64(n_helpers)
        users.helpers_before[user] = n_helpers
        helpers.user[place], helpers.x[place], helpers.y[place] = user, users.x[user], users.y[user]
        n_helpers += happens(stream, WILLINGNESS, user, constants.willingness)
    users.helpers_before[count] = n_helpers
    for helper in range(n_helpers):
        helpers.x[np.uint64(n_helpers + helper)] = helpers.x[helper]
        helpers.y[np.uint64(n_helpers + helper)] = helpers.y[helper]
    return n_helpers


@inlined
def index_marks(users: Users, count: int) -> None:
    """Prepare for `marks_below`."""
    for bucket in range(count + 2):
        users.before_bucket[bucket] = 0
    for user in range(count):
        users.before_bucket[np.uint64(int(users.marks[user] * count) + 1)] = user + 1
    below = 0
    for bucket in range(count + 2):
        below = max(below, users.before_bucket[bucket])
        users.before_bucket[bucket] = below
    for beyond in range(_SURE_STEPS + 1):
        users.marks[count + beyond] = np.inf


@inlined
def marks_below(users: Users, count: int, level: float) -> int:
    """How many marks are below a level from 0 to 1."""
    start = users.before_bucket[np.uint64(int(level * count))]
    below = start + 0
    # Steps that need no branch nearly always suffice, and the loop is then predictable.
    for step in range(_SURE_STEPS):
        below += users.marks[np.uint64(start + step)] < level
    while users.marks[np.uint64(below)] < level:
        below += 1
    return below


@compiled
def draw_requests(constants: Constants, catalogue: Catalogue, stream: Stream, n_users: int, work: Workspace) -> int:
    """Draw requests in the order of the files, deal them to the active users at random, and return how many."""
    requests, users = work.requests, work.users
    count = 0
    for candidate in range(n_users):
        requests.user[np.uint64(count)] = candidate
        count += happens(stream, ACTIVITY, candidate, constants.activity)

    _draw_gaps(stream, LEVELS, count + 1, work.bits, work.gaps)
    total = 0.0
    for request in range(count + 1):
        total += work.gaps[request]
        requests.levels[request] = total
    scale, n_buckets = 1 / max(total, 1e-30), catalogue.guide.size - 1
    for request in range(count):
        requests.file[request] = catalogue.guide[np.uint64(int(requests.levels[request] * scale * n_buckets))]
    for request in range(count):
        level, file = requests.levels[request] * scale, np.uint64(requests.file[request])
        file += np.uint64(catalogue.cumulated_requests[file] <= level)
        while catalogue.cumulated_requests[file] <= level:
            file += np.uint64(1)
        requests.file[request] = file

    for request in range(count):
        work.bits[request] = random_below(stream, SHUFFLE, request, request + 1)
    for request in range(count):
        other = np.uint64(work.bits[request])
        requests.user[request], requests.user[other] = requests.user[other], requests.user[request]
    for request in range(count):
        user = np.uint64(requests.user[request])
        requests.x[request], requests.y[request] = users.x[user], users.y[user]
    return count
