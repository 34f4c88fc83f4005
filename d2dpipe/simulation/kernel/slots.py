"""Deals transmissions into groups, which stand in for slots.

Another transmission is in a link's slot with probability 1/n. That is the same as being in its group, one of G ≤ n,
and then clashing with probability G/n. Only the groups are drawn; the clashes are averaged in closed form. With G = n
groups are slots, and with G = 1 nothing is left to chance but every pair must be visited.

Slots that a scheduler has picked are groups in which every transmission clashes. A half-duplex receiver hears nothing
while one of its own transmissions clashes.
"""

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled
from d2dpipe.simulation.kernel.random_numbers import GROUPING, Stream, random_below
from d2dpipe.simulation.kernel.workspace import N_USERS, Constants, Groups, Workspace


@compiled
def draw_groups(constants: Constants, stream: Stream, n_transmissions: int, groups: Groups) -> int:
    """Give each transmission a group, and return the number of groups."""
    n_groups = int(min(constants.n_slots, max(1, n_transmissions // constants.group_size)))
    for transmission in range(n_transmissions):
        groups.group[transmission] = random_below(stream, GROUPING, transmission, n_groups)
    return n_groups


@compiled
def sort_by_group(n_groups: int, n_links: int, n_transmissions: int, work: Workspace) -> None:
    """Sort transmissions and links by the group of the transmission."""
    users, requests, links, groups = work.users, work.requests, work.links, work.groups
    # Counted two places up and advanced one place up, a group's cursor ends as the next group's start.
    for group in range(n_groups + 2):
        groups.sender_starts[group] = groups.link_starts[group] = 0
    for transmission in range(n_transmissions):
        groups.sender_starts[np.uint64(groups.group[transmission] + 2)] += 1
    for link in range(n_links):
        groups.link_starts[np.uint64(groups.group[np.uint64(links.transmission[link])] + 2)] += 1
    for group in range(n_groups):
        groups.sender_starts[group + 2] += groups.sender_starts[group + 1]
        groups.link_starts[group + 2] += groups.link_starts[group + 1]

    for transmission in range(n_transmissions):
        cursor, helper = np.uint64(groups.group[transmission] + 1), np.uint64(links.helper[transmission])
        place = np.uint64(groups.sender_starts[cursor])
        groups.sender_starts[cursor] += 1
        groups.place[transmission], groups.sender[place] = place, helper
        groups.sender_x[place], groups.sender_y[place] = users.x[helper], users.y[helper]
    for link in range(n_links):
        carrier, request = np.uint64(links.transmission[link]), np.uint64(links.request[link])
        cursor = np.uint64(groups.group[carrier] + 1)
        place = np.uint64(groups.link_starts[cursor])
        groups.link_starts[cursor] += 1
        groups.link[place], groups.link_sender[place] = link, groups.place[carrier]
        groups.link_x[place], groups.link_y[place] = requests.x[request], requests.y[request]
        groups.length_squared[place] = requests.distance_squared[request]


@compiled
def start_links(constants: Constants, n_groups: int, clash: float, work: Workspace) -> None:
    """Set each link's `clash`, and set its `success` to the chance that its receiver can listen."""
    groups, links = work.groups, work.links
    for place in range(groups.link_starts[n_groups]):
        groups.success[place] = 1
        groups.clash[place] = clash
    if not constants.half_duplex:
        return
    # For each user, the chance to be silent in a given slot of the group in hand.
    silent = work.gaps
    for user in range(work.counts[N_USERS]):
        silent[user] = 1
    for group in range(n_groups):
        first, stop = groups.sender_starts[group], groups.sender_starts[group + 1]
        for place in range(first, stop):
            silent[np.uint64(groups.sender[np.uint64(place)])] *= 1 - clash
        for place in range(groups.link_starts[group], groups.link_starts[group + 1]):
            request = np.uint64(links.request[np.uint64(groups.link[np.uint64(place)])])
            groups.success[np.uint64(place)] = silent[np.uint64(work.requests.user[request])]
        for place in range(first, stop):
            silent[np.uint64(groups.sender[np.uint64(place)])] = 1
