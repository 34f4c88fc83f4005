"""The model of one drop, as a chain of stages. Each stage fills some named arrays of the drop's state.

A stage asks the scenario's part, or the kernel where that does the part's work itself. The kernel keeps a copy of the
drop in its own units and never reads the state. So a stage that decides something outside the kernel must hand it over,
as the positions, the caches and the slots do. The requests and the links come from the kernel, which already has them.
"""

import numpy as np

from d2dpipe.simulation.drop import DropState, RandomStream
from d2dpipe.simulation.interfaces import Integers, Links, Shortcut
from d2dpipe.simulation.radio.power_control import transmit_power
from d2dpipe.simulation.radio.sinr import count_successes, link_rate, link_sinr


def run_stages(drop: DropState) -> DropState:
    """Simulate one drop."""
    draw_positions(drop)
    fill_caches(drop)
    draw_requests(drop)
    associate(drop)
    set_power(drop)
    assign_slots(drop)
    find_sinr(drop)
    return drop


def draw_positions(drop: DropState) -> None:
    """Fill `user_xy` and `given_order`."""
    positions = drop.scenario.positions
    if positions.in_kernel:
        drop.user_xy = drop.kernel.draw_poisson_users()
        drop.given_order = None
        return
    given_xy = positions.draw(drop.rng(RandomStream.POSITIONS), drop.scenario.network.density, drop.kernel.side)
    # The kernel deals out the caches in order, so the users' order must say nothing of where they are.
    drop.given_order = drop.simulator_rng.permutation(len(given_xy))
    drop.user_xy = given_xy.take(drop.given_order, axis=0)
    drop.kernel.take_users(drop.user_xy, drop.simulator_rng)


def fill_caches(drop: DropState) -> None:
    """Fill `cached`."""
    if drop.scenario.placement.in_kernel:
        drop.kernel.deal_caches()
        drop.cached = drop.kernel.dealt_files() if drop.in_full else None
        return
    drop.cached = _placed_files(drop)
    drop.kernel.take_caches(drop.cached)


def draw_requests(drop: DropState) -> None:
    """Fill `requested`. Each active user asks for one file, by the request probabilities q."""
    drop.requested = drop.kernel.draw_requests()


def associate(drop: DropState) -> None:
    """Fill `self_served`, `sender`, `receiver` and `transmission`.

    A request that the own cache lacks goes to the nearest willing holder within r_c.
    """
    drop.kernel.link_to_nearest_holders()
    drop.self_served = drop.kernel.self_served()
    drop.sender, drop.receiver, drop.transmission = drop.kernel.links()


def set_power(drop: DropState) -> None:
    """Fill `power`. Under a built-in channel, the kernel applies the same law to the links by itself."""
    drop.power = transmit_power(drop)


def assign_slots(drop: DropState) -> None:
    """Fill `slot`."""
    if drop.takes(Shortcut.AVERAGED_SLOTS) and drop.takes(Shortcut.AVERAGED_FADING):
        drop.slot = None
    elif len(drop.sender) == 0:
        drop.slot = np.empty(0, np.int64)
    else:
        drop.slot = _scheduled_slots(drop)


def find_sinr(drop: DropState) -> None:
    """Fill `sinr` and `rate` in a drop in full. A tally needs only `successes`, which is quicker and varies less."""
    if drop.in_full:
        drop.sinr = link_sinr(drop)
        drop.rate = link_rate(drop.scenario.network, drop.sinr)
    else:
        drop.successes = count_successes(drop)


def _placed_files(drop: DropState) -> Integers:
    network, q, c = drop.scenario.network, drop.kernel.q, drop.kernel.c
    if len(drop.user_xy) == 0:
        return np.empty((0, min(network.cache_size, len(q))), np.int64)
    numbered_xy = drop.by_number(drop.user_xy)
    cached = drop.scenario.placement.place(numbered_xy, q, c, drop.rng(RandomStream.PLACEMENT), network)
    return cached.take(drop.user_numbers, axis=0)


def _scheduled_slots(drop: DropState) -> Integers:
    # The scheduler gets copies, so that it may change them.
    links = Links(
        sender_xy=drop.user_xy.take(drop.sender, axis=0),
        receiver_xy=drop.user_xy.take(drop.receiver, axis=0),
        transmission=drop.transmission.astype(np.int64),
        power=drop.power.copy(),
    )
    return drop.scenario.scheduler.assign(links, drop.rng(RandomStream.SCHEDULER), drop.scenario.network.n_slots)
