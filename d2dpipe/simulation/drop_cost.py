"""Estimates of a drop's time and memory. No simulation imports this module, so tuning it keeps the stored cells."""

from d2dpipe.simulation.parts import OwnCode
from d2dpipe.simulation.sizing import GROUP_SIZE, likely_users, most_users
from d2dpipe.simulation.world import World


def seconds_per_drop(world: World, n_files: int) -> float:
    """Core-seconds, roughly and on the high side: every request has a link, and as many transmit as can."""
    users = likely_users(world)
    activity = world.behaviour.activity
    transmissions = users * min(activity, world.behaviour.willingness * world.network.cache_size)
    interferers = min(transmissions, max(2 * GROUP_SIZE, transmissions / world.network.n_slots))
    # Large drops and large catalogues fall out of the processor's cache.
    per_user = 1e-7 * (1 + 2 * (users > 50_000) + 2 * (n_files > 50_000))
    # About half of that is spent on a user's request.
    seconds = 2e-6 + users * (per_user * (1 + activity) / 2 + 6e-10 * interferers * activity)
    if world.is_tuned:
        return seconds
    seconds += 2e-4
    seconds += _seconds_of_positions(world, users)
    seconds += _seconds_of_scheduler(world, transmissions)
    return seconds + _seconds_of_fading(world, users * activity)


def typical_seconds_per_drop(world: World, n_files: int) -> float:
    """Core-seconds, as likely too many as too few."""
    return seconds_per_drop(world, n_files) / 2


def memory_mb(world: World, n_files: int, threads: int) -> float:
    """Peak memory of a process that simulates, on the high side. Compiling the kernel takes most of the 500 MB."""
    bytes_a_user = 250 if world.is_tuned else 500
    users = max(most_users(world), likely_users(world))
    return 500 + (200 * n_files + bytes_a_user * users * threads) / 1e6


def _seconds_of_positions(world: World, users: float) -> float:
    """Any positions but Poisson's count as a few NumPy calls."""
    if not isinstance(world.positions, OwnCode) and world.positions.name == "poisson":
        return 1e-8 * users
    return 1e-4 + 1.2e-7 * users


def _seconds_of_scheduler(world: World, transmissions: float) -> float:
    """A user's scheduler counts as a loop in Python, and any built-in one but `random` as a compiled loop."""
    if isinstance(world.scheduler, OwnCode):
        return 1e-4 + 5e-6 * transmissions + 2e-9 * transmissions**2
    if world.scheduler.name == "random":
        return 1e-8 * transmissions
    return 1e-4 + 1e-7 * transmissions + 6e-11 * transmissions**2


def _seconds_of_fading(world: World, links: float) -> float:
    """In the plane, drawn fading also means drawing the interference from beyond the window."""
    if world.fading.is_rayleigh:
        return 0.0
    seconds = 5e-5 + 5e-8 * links
    return 6 * seconds if world.plane else seconds
