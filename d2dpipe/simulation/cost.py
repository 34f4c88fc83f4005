"""Estimates of a drop's time and memory. No simulation imports this module, so tuning it keeps the stored cells."""

import math

from d2dpipe.simulation.interfaces import OwnCode
from d2dpipe.simulation.radio.path_loss import ONE_SLOPE
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.size import GROUP_SIZE, LARGE_SLOT, is_large_drop, likely_users, most_users

_SECONDS_A_DROP = 3e-4
_SECONDS_A_USER = 2e-7
_SECONDS_A_LINK_IN_THE_PLANE = 2e-6
# A gain for each pair makes a pair take this many times as long as in the tally.
_SLOWER_PAIRS = 1.5


def seconds_per_drop(scenario: Scenario, n_files: int) -> float:
    """Core-seconds, roughly and on the high side: every request has a link, and as many transmit as can."""
    users = likely_users(scenario)
    activity = scenario.behaviour.activity
    transmissions = users * min(activity, scenario.behaviour.willingness * scenario.network.cache_size)
    # Large drops and large catalogues fall out of the processor's cache.
    per_user = 1e-7 * (1 + (users > 50_000) + (users > 500_000) + 2 * (n_files > 50_000))
    # About half of the time for a user is spent on their request.
    seconds = 2e-6 + users * (
        per_user * (1 + activity) / 2 + _seconds_a_link(scenario, users, transmissions) * activity
    )
    if scenario.is_fused:
        return seconds
    seconds += 2e-4
    seconds += _seconds_of_positions(scenario, users)
    seconds += _seconds_of_scheduler(scenario, transmissions)
    seconds += _seconds_of_placement(scenario, users)
    seconds += _seconds_of_channel(scenario, users * activity * (1 + transmissions / scenario.network.n_slots))
    return seconds + _seconds_of_fading(scenario, users * activity)


def typical_seconds_per_drop(scenario: Scenario, n_files: int) -> float:
    """Core-seconds, as likely too many as too few."""
    return seconds_per_drop(scenario, n_files) / 2


def memory_mb(scenario: Scenario, n_files: int, threads: int) -> float:
    """Peak memory of a process that simulates, on the high side. Compiling the kernel takes most of the 500 MB."""
    bytes_a_user = 250 if scenario.is_fused else 500
    if not scenario.placement.in_kernel:
        bytes_a_user += 50 * min(scenario.network.cache_size, n_files)
    users = max(most_users(scenario), likely_users(scenario))
    if users / scenario.network.n_slots > LARGE_SLOT:
        # The arrays of the stages, and the trees of one slot.
        bytes_a_user += 60 + 250 // scenario.network.n_slots
    return 500 + (200 * n_files + bytes_a_user * users * threads) / 1e6


def _seconds_a_link(scenario: Scenario, users: float, transmissions: float) -> float:
    """To weigh a link against its slot or its group."""
    plain = scenario.channel.in_kernel and scenario.channel.slopes == ONE_SLOPE and scenario.power_control == 0
    in_slot = transmissions / scenario.network.n_slots
    # About 40% of the most transmissions are made.
    if is_large_drop(scenario, users, round(users)) and 0.4 * in_slot > LARGE_SLOT:
        seconds = 4e-8 * math.log2(in_slot / 16) * (1 if plain else 1.2) * (1.3 if scenario.plane else 1)
        return seconds if scenario.fading.is_rayleigh else 1.3 * seconds
    interferers = min(transmissions, max(2 * GROUP_SIZE, in_slot))
    return interferers * (6e-10 if plain else 7.5e-10)


def _seconds_of_positions(scenario: Scenario, users: float) -> float:
    """Any positions but Poisson's count as a few NumPy calls."""
    if scenario.positions.in_kernel:
        return 1e-8 * users
    return 1e-4 + 1.2e-7 * users


def _seconds_of_scheduler(scenario: Scenario, transmissions: float) -> float:
    """A user's scheduler counts as a loop in Python, and any built-in one but `random` as a compiled loop."""
    if isinstance(scenario.scheduler, OwnCode):
        return 1e-4 + 5e-6 * transmissions + 2e-9 * transmissions**2
    if scenario.scheduler.in_kernel:
        return 1e-8 * transmissions
    # Each sender looks at all who chose before it, or at about 25 of each slot if those are fewer.
    looked_at = min(transmissions / 2, 25 * scenario.network.n_slots)
    return 1e-4 + transmissions * (1.5e-7 + 1.2e-10 * looked_at)


def _seconds_of_placement(scenario: Scenario, users: float) -> float:
    """A user's placement counts as a loop in Python, in which each user looks at the others."""
    if not scenario.placement.in_kernel:
        return 2e-4 + 1e-5 * users + 4e-9 * users**2 * scenario.network.cache_size
    return 0.0


def _seconds_of_channel(scenario: Scenario, pairs: float) -> float:
    """A user's channel counts as a few NumPy calls on all pairs in a slot, whose number is quadratic in the users."""
    if not scenario.channel.in_kernel:
        return 5e-4 + 1.5e-7 * pairs
    return 0.0


def _seconds_of_fading(scenario: Scenario, links: float) -> float:
    """In the plane, drawn fading also means drawing the interference from beyond the window."""
    if scenario.fading.is_rayleigh:
        return 0.0
    seconds = 5e-5 + 5e-8 * links
    return 6 * seconds if scenario.plane else seconds


# A drop in full


def typical_seconds_per_full_drop(scenario: Scenario, n_files: int) -> float:
    """Core-seconds, as likely too many as too few."""
    users = likely_users(scenario)
    seconds = _SLOWER_PAIRS * typical_seconds_per_drop(scenario, n_files) + _SECONDS_A_DROP + _SECONDS_A_USER * users
    if scenario.plane:
        seconds += _SECONDS_A_LINK_IN_THE_PLANE * users * scenario.behaviour.activity
    return seconds


def megabytes_of_a_full_drop(scenario: Scenario, n_files: int) -> float:
    """On the high side. The caches are written out, and in the plane each link draws its own far interferers."""
    bytes_a_user = 1000 + 40 * min(scenario.network.cache_size, n_files)
    if scenario.plane:
        bytes_a_user += 1500
    return bytes_a_user * max(most_users(scenario), likely_users(scenario)) / 1e6
