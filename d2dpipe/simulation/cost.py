"""Estimates of a drop's time and memory. No simulation imports this module, so tuning it keeps the stored cells."""

import math

from d2dpipe.simulation.parts import OwnCode
from d2dpipe.simulation.radio.path_loss import ONE_SLOPE
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.size import GROUP_SIZE, LARGE_SLOT, is_large_drop, likely_users, most_users

_SECONDS_A_DROP = 3e-4
_SECONDS_A_USER = 2e-7
_SECONDS_A_LINK_IN_THE_PLANE = 2e-6
# A gain for each pair makes a pair take this many times as long as in the tally.
_SLOWER_PAIRS = 1.5


def seconds_per_drop(world: Scenario, n_files: int) -> float:
    """Core-seconds, roughly and on the high side: every request has a link, and as many transmit as can."""
    users = likely_users(world)
    activity = world.behaviour.activity
    transmissions = users * min(activity, world.behaviour.willingness * world.network.cache_size)
    # Large drops and large catalogues fall out of the processor's cache.
    per_user = 1e-7 * (1 + (users > 50_000) + (users > 500_000) + 2 * (n_files > 50_000))
    # About half of the time for a user is spent on their request.
    seconds = 2e-6 + users * (per_user * (1 + activity) / 2 + _seconds_a_link(world, users, transmissions) * activity)
    if world.is_tuned:
        return seconds
    seconds += 2e-4
    seconds += _seconds_of_positions(world, users)
    seconds += _seconds_of_scheduler(world, transmissions)
    seconds += _seconds_of_placement(world, users)
    seconds += _seconds_of_channel(world, users * activity * (1 + transmissions / world.network.n_slots))
    return seconds + _seconds_of_fading(world, users * activity)


def typical_seconds_per_drop(world: Scenario, n_files: int) -> float:
    """Core-seconds, as likely too many as too few."""
    return seconds_per_drop(world, n_files) / 2


def memory_mb(world: Scenario, n_files: int, threads: int) -> float:
    """Peak memory of a process that simulates, on the high side. Compiling the kernel takes most of the 500 MB."""
    bytes_a_user = 250 if world.is_tuned else 500
    if isinstance(world.placement, OwnCode):
        bytes_a_user += 50 * min(world.network.cache_size, n_files)
    users = max(most_users(world), likely_users(world))
    if users / world.network.n_slots > LARGE_SLOT:
        # The trees of one slot.
        bytes_a_user += 250 // world.network.n_slots
    return 500 + (200 * n_files + bytes_a_user * users * threads) / 1e6


def _seconds_a_link(world: Scenario, users: float, transmissions: float) -> float:
    """To weigh a link against its slot or its group."""
    plain = world.channel.slopes == ONE_SLOPE and world.power_control == 0
    in_slot = transmissions / world.network.n_slots
    # About 40% of the most transmissions are made.
    if is_large_drop(world, users, round(users)) and 0.4 * in_slot > LARGE_SLOT:
        seconds = 4e-8 * math.log2(in_slot / 16) * (1 if plain else 1.2) * (1.3 if world.plane else 1)
        return seconds if world.fading.is_rayleigh else 1.3 * seconds
    interferers = min(transmissions, max(2 * GROUP_SIZE, in_slot))
    return interferers * (6e-10 if plain else 7.5e-10)


def _seconds_of_positions(world: Scenario, users: float) -> float:
    """Any positions but Poisson's count as a few NumPy calls."""
    if not isinstance(world.positions, OwnCode) and world.positions.name == "poisson":
        return 1e-8 * users
    return 1e-4 + 1.2e-7 * users


def _seconds_of_scheduler(world: Scenario, transmissions: float) -> float:
    """A user's scheduler counts as a loop in Python, and any built-in one but `random` as a compiled loop."""
    if isinstance(world.scheduler, OwnCode):
        return 1e-4 + 5e-6 * transmissions + 2e-9 * transmissions**2
    if world.scheduler.name == "random":
        return 1e-8 * transmissions
    # Each sender looks at all who chose before it, or at about 25 of each slot if those are fewer.
    looked_at = min(transmissions / 2, 25 * world.network.n_slots)
    return 1e-4 + transmissions * (1.5e-7 + 1.2e-10 * looked_at)


def _seconds_of_placement(world: Scenario, users: float) -> float:
    """A user's placement counts as a loop in Python, in which each user looks at the others."""
    if isinstance(world.placement, OwnCode):
        return 2e-4 + 1e-5 * users + 4e-9 * users**2 * world.network.cache_size
    return 0.0


def _seconds_of_channel(world: Scenario, pairs: float) -> float:
    """A user's channel counts as a few NumPy calls on all pairs in a slot, whose number is quadratic in the users."""
    if world.channel.slopes is None:
        return 5e-4 + 1.5e-7 * pairs
    return 0.0


def _seconds_of_fading(world: Scenario, links: float) -> float:
    """In the plane, drawn fading also means drawing the interference from beyond the window."""
    if world.fading.is_rayleigh:
        return 0.0
    seconds = 5e-5 + 5e-8 * links
    return 6 * seconds if world.plane else seconds


# A drop in full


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
