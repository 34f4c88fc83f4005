"""Estimates of the time and memory of a drop that draws everything. Like `drop_cost.py`, they may be tuned freely."""

from d2dpipe.simulation.drop_cost import typical_seconds_per_drop
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.sizing import likely_users, most_users

_SECONDS_A_DROP = 3e-4
_SECONDS_A_USER = 2e-7
_SECONDS_A_LINK_IN_THE_PLANE = 2e-6
# A gain for each pair makes a pair take this many times as long as in the tally.
_SLOWER_PAIRS = 1.5


def typical_seconds_per_full_drop(world: Scenario, n_files: int) -> float:
    """Core-seconds, as likely too many as too few."""
    users = likely_users(world)
    seconds = _SLOWER_PAIRS * typical_seconds_per_drop(world, n_files) + _SECONDS_A_DROP + _SECONDS_A_USER * users
    if world.plane:
        seconds += _SECONDS_A_LINK_IN_THE_PLANE * users * world.behaviour.activity
    return seconds


def megabytes_of_a_full_drop(world: Scenario, n_files: int) -> float:
    """On the high side. The caches are written out, and in the plane each link draws its own far interferers."""
    bytes_a_user = 1000 + 40 * min(world.network.cache_size, n_files)
    if world.plane:
        bytes_a_user += 1500
    return bytes_a_user * max(most_users(world), likely_users(world)) / 1e6
