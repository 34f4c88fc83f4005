"""Refuses what cannot be simulated. Nothing here decides a number."""

import math

from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import MAX_USERS, Shortcut
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.size import WINDOW_IN_COLLABORATION_DISTANCES, mean_users, most_users, window_side

_TOLERANCE = 1e-6
_KNOWN_IN_THE_PLANE = {
    "positions": "`positions: poisson`",
    "scheduler": "`scheduler: random`",
    "placement": "`placement: independent`",
}


def check_drops(seed: int, first: int, stop: int) -> None:
    """Raise ValueError unless the kernel's random numbers cover this seed and range of drops."""
    if not 0 <= seed < 2**63:
        raise ValueError(f"`seed` must be from 0 to 2**63 - 1, not {seed}")
    if not 0 <= first <= stop < 2**63:
        raise ValueError(f"drops {first} to {stop} are not a range")


def check_probabilities(q: Floats, c: Floats, cache_size: int) -> None:
    """The kernel checks no index, so nothing but probabilities may reach it."""
    if q.ndim != 1 or q.shape != c.shape:
        raise ValueError(f"q and c need one entry a file, but have shapes {q.shape} and {c.shape}")
    if not ((q >= 0).all() and abs(q.sum() - 1) <= _TOLERANCE):
        raise ValueError("the request probabilities q must be at least 0 and sum to 1")
    held = min(cache_size, c.size)
    if not ((c >= 0).all() and (c <= 1 + _TOLERANCE).all() and abs(c.sum() - held) <= _TOLERANCE * held):
        raise ValueError(f"the caching probabilities c must lie in [0, 1] and sum to {held}")


def check_size(scenario: Scenario) -> None:
    """Raise ValueError for a scenario that cannot be simulated: too large a drop, or parts that do not fit it.

    No number of files or size of cache makes a drop too large.
    """
    if scenario.plane:
        _check_plane(scenario)
    density, distance = scenario.network.density, scenario.network.collaboration_distance
    if scenario.power_control > 0 and math.isinf(distance):
        raise ValueError(
            f"`power_control` {scenario.power_control:g} needs a finite `rc`, since a link of that length gets the "
            f"full `power`: set `rc`, or set `power_control` to 0"
        )
    if not scenario.side > 0:
        raise ValueError(f"`side` must be above 0 m, not {scenario.side:g} m")
    widest = math.sqrt(MAX_USERS / density)
    if scenario.side > widest:
        users = density * scenario.side * scenario.side
        raise ValueError(
            f"`density` {density:g} per m² and `side` {scenario.side:g} m give {users:,.0f} users a drop, and at most "
            f"2 million can be simulated: lower `density`, or set `side` to at most {_round_down(widest):g} m"
        )
    slopes = scenario.channel.slopes
    if scenario.plane and 2 * slopes.breakpoint > widest:
        raise ValueError(
            f"`world: plane` needs a window twice as wide as `breakpoint`, which for `breakpoint` "
            f"{slopes.breakpoint:g} m and `density` {density:g} per m² holds more than 2 million users a drop: set "
            f"`breakpoint` to at most {_round_down(widest / 2):g} m, or use `world: cell`"
        )
    if window_side(scenario) > widest:
        raise ValueError(
            f"`world: plane` needs a window {WINDOW_IN_COLLABORATION_DISTANCES} times as wide as `rc`, which for "
            f"`rc` {distance:g} m and `density` {density:g} per m² holds more than 2 million users a drop: set `rc` "
            f"to at most {_round_down(widest / WINDOW_IN_COLLABORATION_DISTANCES):g} m, or use `world: cell`, "
            f"which takes any `rc`"
        )
    if most_users(scenario) > max(MAX_USERS, mean_users(scenario)):
        raise ValueError(
            f"`positions: {scenario.positions.name}` can put {most_users(scenario):,.0f} users into a drop, and at "
            f"most 2 million can be simulated: lower `cluster_size`, `density` or `side`"
        )


def _check_plane(scenario: Scenario) -> None:
    """What lies beyond the window is taken to be Poisson transmissions in random slots, all at full power."""
    for kind, part in scenario.parts.items():
        if Shortcut.INFINITE_PLANE not in part.shortcuts:
            known = _KNOWN_IN_THE_PLANE.get(kind, f"the built-in {kind}s")
            raise ValueError(
                f"`world: plane` cannot be simulated with `{kind}: {part.name}`, as the interference from beyond the "
                f"window is known only for {known}: use `world: cell`"
            )
    if scenario.power_control > 0:
        raise ValueError(
            f"`world: plane` cannot be simulated with `power_control` {scenario.power_control:g}, as the interference "
            f"from beyond the window is known only if all send with the same power: use `world: cell`"
        )


def _round_down(value: float) -> float:
    """To three digits, so that a limit quoted in a message is itself allowed."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit) * unit
