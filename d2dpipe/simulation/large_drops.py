"""Decides when a drop needs the parts of the kernel that keep it near-linear, and calls them."""

import math

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel import crowds, far_field, hilbert_curve
from d2dpipe.simulation.kernel.compile_cache import call_compiled
from d2dpipe.simulation.kernel.crowds import new_tree
from d2dpipe.simulation.kernel.drawn_fading import Draws
from d2dpipe.simulation.kernel.workspace import N_GROUPS, N_USERS, Scene, Workspace
from d2dpipe.simulation.parts import Integers
from d2dpipe.simulation.size import LARGE_SLOT

# The usual grid is slower than a tree if a user has this many times more close neighbours than among uniform users.
_CROWDING = 25
_USERS_A_SQUARE = 4
_USERS_A_SAMPLED_ONE = 8


def is_crowded(scene: Scene, work: Workspace) -> bool:
    """Whether the users in `work`, who are in random order, stand so close together that a grid would not part them."""
    n_users = int(work.counts[N_USERS])
    n_strips = math.isqrt(n_users // _USERS_A_SQUARE)
    n_sampled = n_users // _USERS_A_SAMPLED_ONE
    column = (work.users.x[:n_sampled].astype(np.int64) * n_strips) >> scene.coordinate_bits
    row = (work.users.y[:n_sampled].astype(np.int64) * n_strips) >> scene.coordinate_bits
    in_square = np.bincount(row * n_strips + column)
    pairs = in_square @ (in_square - 1)
    return bool(pairs > _CROWDING * (n_sampled / n_strips) ** 2)


def search_crowds(work: Workspace) -> None:
    """Find each request's nearest willing holder, between the kernel's steps `DEAL` and `LINK`."""
    call_compiled(crowds.search_crowds, work, new_tree(int(work.counts[N_USERS])))


def are_large_slots(slot: Integers) -> bool:
    """Whether transmissions in these slots meet more than `LARGE_SLOT` others on average."""
    in_slot = np.bincount(slot)
    return bool(in_slot @ in_slot > LARGE_SLOT * len(slot))


def sort_large_slots(work: Workspace) -> None:
    """Put each slot's senders and links in the order that lumps need, right after the kernel's step `SORT`."""
    sorting = hilbert_curve.new_sorting(
        max(_fullest(work, work.groups.sender_starts), _fullest(work, work.groups.link_starts))
    )
    call_compiled(hilbert_curve.sort_slots, int(work.counts[N_GROUPS]), work.groups, sorting)


def weigh_large_slots(scene: Scene, work: Workspace) -> float:
    """Do what the kernel's step `WEIGH_SLOTS` does, for groups that are slots, and return the links' successes."""
    n_slots = int(work.counts[N_GROUPS])
    call_compiled(far_field.weigh_slots, scene, n_slots, work.groups, _field_for(work))
    return float(work.groups.success[: work.groups.link_starts[n_slots]].sum(dtype=np.float64))


def sum_large_slots(scene: Scene, work: Workspace, draws: Draws, level: Floats, heard: Floats) -> None:
    """Fill in log2 of each sent link's interference under drawn gains, and how many transmissions it hears."""
    n_slots = int(work.counts[N_GROUPS])
    call_compiled(far_field.sum_slots, scene, n_slots, work.groups, _field_for(work), draws, level, heard)


def judge_large_slots(scene: Scene, work: Workspace, draws: Draws) -> None:
    """Do what the kernel's step `SUM_GAINS` does, for links that have one try and have been started."""
    gains = work.gains
    sum_large_slots(scene, work, draws._replace(listed=gains.drawn), level=gains.burden, heard=gains.heard)
    n_links = int(work.groups.link_starts[work.counts[N_GROUPS]])
    call_compiled(far_field.judge_links, scene, n_links, work.groups, gains)


def _field_for(work: Workspace) -> far_field.Field:
    return far_field.new_field(_fullest(work, work.groups.sender_starts))


def _fullest(work: Workspace, starts: np.ndarray) -> int:
    """The most senders or links in one slot, from where each slot's begin."""
    return int(np.diff(starts[: work.counts[N_GROUPS] + 1]).max())
