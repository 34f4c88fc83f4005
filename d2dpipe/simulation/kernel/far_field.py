"""The interference in a large slot, with the near senders one by one and the far ones by a Barnes–Hut tree.

A slot's senders and links come in the order of `hilbert_curve.py`. All its senders are the tree's root, and the two
halves of a node are nodes too. Links go through the tree a vector at a time. They take a node as a whole if it is small
for its distance and none of its senders is loud, and open it otherwise. docs/simulation.md derives the formulas.
A level is log2 of a received power, and all logarithms are to base 2.

The entry points are compiled only when a large slot is simulated.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from d2dpipe.simulation.kernel.jit import entry_point, inlined
from d2dpipe.simulation.kernel.path_loss import extra_loss
from d2dpipe.simulation.kernel.random_numbers import LOUD_PAIRS, Stream, drop_stream, random_word
from d2dpipe.simulation.kernel.simd import (
    LANE_NUMBERS,
    Lanes,
    any_of,
    at_least,
    at_most,
    bits_of,
    distance_squared,
    exp2,
    greatest,
    load,
    log2,
    rough_exp2,
    rough_log2,
    spread,
    store,
    to_floats,
    where,
)
from d2dpipe.simulation.kernel.sinr_averaged import HORIZON_SQUARED
from d2dpipe.simulation.kernel.sinr_drawn import (
    SILENCE,
    Draws,
    GainTable,
    log_gain_exceeded,
    pair_log_gains,
    threshold_row,
)
from d2dpipe.simulation.kernel.workspace import PADDING, WIDTH, Constants, Gains, Groups

Node: TypeAlias = Any
"""In annotations: an entry of `BarnesHutTree.nodes`."""

_NODE = np.dtype(
    [
        ("first", np.int32),  # Its senders are `first` to `stop` − 1.
        ("stop", np.int32),
        ("child", np.int32),  # The first of its two halves, or 0 for a leaf.
        ("x", np.int32),  # The senders' centre, weighted by power like the covariance of their positions.
        ("y", np.int32),
        ("xx", np.float32),
        ("xy", np.float32),
        ("yy", np.float32),
        ("reach", np.float32),  # A link opens the node within this squared distance,
        ("kink_from", np.float32),  # and between these two, where the breakpoint runs through it.
        ("kink_to", np.float32),
        ("log_power", np.float32),  # Of all its senders together, where full power is 1.
        ("log_strongest_share", np.float32),
        ("concentration", np.float32),  # ΣP²/(ΣP)², which is 1/n for n equal senders.
        ("doublings", np.int32),  # −log `concentration`, rounded up.
    ]
)

# At most `WIDTH`. Smaller leaves spare a link some senders, but cost it more than that in the tree.
_SENDERS_A_LEAF = 12
# Each half of a node has at least this share of its senders.
_SMALLEST_HALF = 0.3
# A node is far from this many radii on, so that no stray sender of it is much nearer than its centre,
_RADII_APART = 2.0
# if the squared distance is also this times (α/2 + 1) times its variance. That keeps its effective distance positive.
_VARIANCES_APART = 3.0
# In the plane, a node is opened at any distance if its standard deviation is above this share of the horizon.
_WIDEST_IN_THE_PLANE = 0.16
# A node may lie across the breakpoint if its radius is at most this share of that distance.
_ACROSS_KINK = 0.1
# Where fading is averaged, a far sender may have these odds of breaking a link, over the root of the link's chance.
_FAINT_ODDS = 0.02
# Where gains are drawn, a far sender is loud if it brings more than this share of a link's interference or noise.
_LOUD_SHARE = 0.1
# With more loud pairs than this share, drawing all of a node's pairs is quicker than picking those out.
_MOST_LOUD = 0.03

# A node's odds are kept within this many bits of 1, so that their squares fit a float32.
_MOST_BITS = 40.0

_TO_BITS = 1 / math.log(2)


class BarnesHutTree(NamedTuple):
    """Room for one slot at a time, and for one vector of its links."""

    nodes: np.ndarray
    """Node 0 holds all senders. The halves of a node come after it."""
    gaps: np.ndarray
    """The squared distance from each sender to the next."""
    opened: np.ndarray
    """The nodes to open next."""
    children: np.ndarray
    """The first half of each opened node that is no leaf."""
    is_near: np.ndarray
    """For both halves of each of `children`."""
    leaves: np.ndarray
    """The opened nodes that are leaves."""
    near: np.ndarray
    """The senders to take one by one."""
    near_levels: np.ndarray
    """A vector for each of `near`."""
    far: np.ndarray
    """The nodes to take as a whole."""
    far_levels: np.ndarray
    """A vector for each of `far`."""
    rows: np.ndarray
    """For each of `far` under drawn gains, the row of its threshold in the `GainTable`."""


class Receivers(NamedTuple):
    """A vector of links that are close to each other. Lanes beyond the slot's last link repeat the first."""

    start: int
    """The place of the first in `Groups`."""
    is_link: Lanes
    x: Lanes
    y: Lanes
    own: Lanes
    """The sender that each listens to."""


def new_tree(most_senders: int) -> BarnesHutTree:
    """Room for slots with at most so many senders."""
    n_nodes = 2 * most_senders + PADDING
    opened, children, is_near, leaves, far, rows = np.empty((6, n_nodes), np.int32)
    return BarnesHutTree(
        nodes=np.empty(n_nodes, _NODE),
        gaps=np.empty(most_senders + PADDING, np.int32),
        opened=opened,
        children=children,
        is_near=is_near,
        leaves=leaves,
        near=np.empty(most_senders + PADDING, np.int32),
        near_levels=np.empty(most_senders * WIDTH, np.float32),
        far=far,
        far_levels=np.empty(most_senders * WIDTH, np.float32),
        rows=rows,
    )


@entry_point
def weigh_slots(constants: Constants, n_slots: int, groups: Groups, tree: BarnesHutTree) -> None:
    """Multiply each link's `success` by its chance against noise and its slot, with Rayleigh fading averaged."""
    for slot in range(n_slots):
        _grow_tree(constants, groups, slot, tree)
        for start in range(groups.link_starts[slot], groups.link_starts[slot + 1], WIDTH):
            receivers = _receivers(groups, slot, start)
            chance = where(receivers.is_link, _chance(constants, groups, tree, receivers), 1.0)
            store(groups.success, start, load(groups.success, start) * chance)


@entry_point
def sum_slots(
    constants: Constants,
    n_slots: int,
    groups: Groups,
    tree: BarnesHutTree,
    draws: Draws,
    level: np.ndarray,
    heard: np.ndarray,
) -> None:
    """Fill in the `level` of each link's interference under drawn gains, and in the plane how many it has `heard`.

    Both have `WIDTH` entries to spare, since a vector may write past its links, into those that come later.
    """
    for slot in range(n_slots):
        _grow_tree(constants, groups, slot, tree)
        for start in range(groups.link_starts[slot], groups.link_starts[slot + 1], WIDTH):
            receivers = _receivers(groups, slot, start)
            total, n_heard = _interference(constants, groups, tree, receivers, draws, groups.sender_starts[slot])
            store(level, start, total)
            store(heard, start, n_heard)


@entry_point
def judge_links(constants: Constants, n_links: int, groups: Groups, gains: Gains) -> None:
    """Turn the levels that `sum_slots` has put into `burden` into burdens, and fail the links that have one from 1."""
    for start in range(0, n_links, WIDTH):
        weakness = _weakness(constants, load(groups.length_squared, start), load(groups.link_extra, start))
        weakness = weakness - load(gains.drawn, start) * _TO_BITS
        burden = exp2(load(gains.burden, start) + weakness) + exp2(constants.log_noise * _TO_BITS + weakness)
        store(gains.burden, start, burden)
        store(groups.success, start, where(burden < 1.0, load(groups.success, start), 0.0))


@inlined
def _weakness(constants: Constants, length_squared: Lanes, extra: Lanes) -> Lanes:
    """The level of the SINR threshold less the mean level of each link's signal."""
    return (log2(at_least(length_squared, 1.0)) + constants.log_stretch * _TO_BITS) * constants.half_exponent + extra


# The nodes of a slot


@inlined
def _grow_tree(constants: Constants, groups: Groups, slot: int, tree: BarnesHutTree) -> None:
    first, stop = groups.sender_starts[slot], groups.sender_starts[slot + 1]
    if first == stop:
        return
    nodes = tree.nodes
    for index in range(_cut_into_nodes(groups, first, stop, tree) - 1, -1, -1):
        node = nodes[np.uint64(index)]
        if node.child:
            _join(node, nodes[np.uint64(node.child)], nodes[np.uint64(node.child + 1)])
        else:
            _weigh_leaf(constants, groups, node)
        # The exponent of a float is the whole part of its logarithm.
        node.doublings = max(127 - (np.float32(node.concentration).view(np.int32) >> 23), 0)
        _set_reach(constants, node, _radius_squared(groups, node))


@inlined
def _cut_into_nodes(groups: Groups, first: int, stop: int, tree: BarnesHutTree) -> int:
    """Cut these senders into ever smaller nodes, each at the widest gap near its middle, and return how many."""
    for sender in range(first, stop, WIDTH):
        x, y = load(groups.sender_x, sender), load(groups.sender_y, sender)
        gaps = distance_squared(x, y, load(groups.sender_x, sender + 1), load(groups.sender_y, sender + 1))
        # Floats that are not negative sort as their bits do.
        store(tree.gaps, sender - first, bits_of(gaps))

    nodes = tree.nodes
    nodes[0].first, nodes[0].stop = first, stop
    index, n_nodes = 0, 1
    while index < n_nodes:
        node = nodes[np.uint64(index)]
        node.child = 0
        if node.stop - node.first > _SENDERS_A_LEAF:
            fewest = int((node.stop - node.first) * _SMALLEST_HALF + 0.5)
            last = first + _widest(tree.gaps, node.first + fewest - 1 - first, node.stop - fewest - first)
            lower, upper = nodes[np.uint64(n_nodes)], nodes[np.uint64(n_nodes + 1)]
            lower.first, lower.stop = node.first, last + 1
            upper.first, upper.stop = last + 1, node.stop
            node.child = n_nodes
            n_nodes += 2
        index += 1
    return n_nodes


@inlined
def _widest(gaps: np.ndarray, first: int, stop: int) -> int:
    """The index of the largest of these entries. It rides in the low bits, so that the search needs no branch."""
    widest = 0
    for index in range(first, stop):
        widest = max(widest, (int(np.int64(gaps[np.uint64(index)])) << 32) | index)
    return widest & (2**32 - 1)


@inlined
def _weigh_leaf(constants: Constants, groups: Groups, node: Node) -> None:
    """Sum the powers and moments of a leaf's senders. Each power is a share of the strongest one's."""
    senders = range(np.uint64(node.first), np.uint64(node.stop))
    least_backoff = np.inf if constants.power_exponent else 0.0
    if constants.power_exponent:
        for sender in senders:
            least_backoff = min(least_backoff, groups.sender_backoff[sender])

    base_x, base_y = groups.sender_x[np.uint64(node.first)], groups.sender_y[np.uint64(node.first)]
    total = squares = sum_x = sum_y = sum_xx = sum_xy = sum_yy = 0.0
    for sender in senders:
        power = math.exp2(least_backoff - groups.sender_backoff[sender]) if constants.power_exponent else 1.0
        x, y = float(groups.sender_x[sender] - base_x), float(groups.sender_y[sender] - base_y)
        total += power
        squares += power * power
        sum_x += power * x
        sum_y += power * y
        sum_xx += power * x * x
        sum_xy += power * x * y
        sum_yy += power * y * y

    x, y = sum_x / total, sum_y / total
    node.x, node.y = base_x + math.floor(x + 0.5), base_y + math.floor(y + 0.5)
    node.xx, node.xy, node.yy = sum_xx / total - x * x, sum_xy / total - x * y, sum_yy / total - y * y
    node.log_strongest_share = -math.log2(np.float32(total))
    node.log_power = -least_backoff - node.log_strongest_share
    node.concentration = squares / (total * total)


@inlined
def _join(node: Node, one: Node, other: Node) -> None:
    """Work out a node from its two halves."""
    strong, weak = (one, other) if one.log_power >= other.log_power else (other, one)
    strong_share = 1 / (1 + math.exp2(weak.log_power - strong.log_power))
    weak_share = 1 - strong_share
    node.log_power = strong.log_power - math.log2(np.float32(strong_share))
    strongest = max(one.log_power + one.log_strongest_share, other.log_power + other.log_strongest_share)
    node.log_strongest_share = strongest - node.log_power
    node.concentration = strong_share**2 * strong.concentration + weak_share**2 * weak.concentration

    across, up = float(weak.x - strong.x), float(weak.y - strong.y)
    node.x, node.y = strong.x + math.floor(weak_share * across + 0.5), strong.y + math.floor(weak_share * up + 0.5)
    node.xx = strong_share * (strong.xx + weak_share * across * across) + weak_share * weak.xx
    node.xy = strong_share * (strong.xy + weak_share * across * up) + weak_share * weak.xy
    node.yy = strong_share * (strong.yy + weak_share * up * up) + weak_share * weak.yy


@inlined
def _radius_squared(groups: Groups, node: Node) -> float:
    """To the sender who is farthest from the centre. That centre is rounded to the lattice, so it is at least 1."""
    farthest = spread(1.0)
    for start in range(node.first, node.stop, WIDTH):
        distance = distance_squared(load(groups.sender_x, start), load(groups.sender_y, start), node.x, node.y)
        farthest = at_least(where(load(LANE_NUMBERS, 0) < node.stop - start, distance, 0.0), farthest)
    return greatest(farthest)


@inlined
def _set_reach(constants: Constants, node: Node, radius_squared: float) -> None:
    steepest = constants.half_exponent + max(-constants.bend, 0.0)
    variance = node.xx + node.yy
    node.reach = max(_RADII_APART**2 * radius_squared, _VARIANCES_APART * (steepest + 1) * variance)
    if constants.plane and variance > _WIDEST_IN_THE_PLANE**2 * HORIZON_SQUARED:
        node.reach = np.inf
    node.kink_from = node.kink_to = 0
    if constants.bend:
        radius, kink = math.sqrt(radius_squared), math.exp2(constants.log_breakpoint / 2)
        if radius > _ACROSS_KINK * kink:
            node.kink_from, node.kink_to = max(kink - radius, 0.0) ** 2, (kink + radius) ** 2


# The way of a vector of links through the tree


@inlined
def _receivers(groups: Groups, slot: int, start: int) -> Receivers:
    is_link = load(LANE_NUMBERS, 0) < groups.link_starts[slot + 1] - start
    x, y = _of_links(groups.link_x, start, is_link), _of_links(groups.link_y, start, is_link)
    return Receivers(start, is_link, x, y, _of_links(groups.link_sender, start, is_link))


@inlined
def _of_links(values: np.ndarray, start: int, is_link: Lanes) -> Lanes:
    return where(is_link, load(values, start), values[np.uint64(start)])


@inlined
def _walk(
    constants: Constants, groups: Groups, tree: BarnesHutTree, receivers: Receivers, n_opened: int, n_far: int
) -> tuple[int, int]:
    """Open the first `n_opened` nodes of `opened`, and those below them that are too near or hold a link's sender.

    This lists `near` afresh and adds to the `n_far` nodes of `far`, with their mean levels. It returns both lengths.
    """
    first_new = n_far
    n_leaves, n_far = _descend(constants, tree, receivers, n_opened, n_far)
    n_near = 0
    for entry in range(n_leaves):
        leaf = tree.nodes[np.uint64(tree.leaves[entry])]
        store(tree.near, n_near, load(LANE_NUMBERS, 0) + leaf.first)
        n_near += leaf.stop - leaf.first
    _set_near_levels(constants, groups, tree, receivers, n_near)
    _set_far_levels(constants, tree, receivers, first_new, n_far)
    return n_near, n_far


@inlined
def _descend(
    constants: Constants, tree: BarnesHutTree, receivers: Receivers, n_opened: int, n_far: int
) -> tuple[int, int]:
    """Go down the tree until every node is among `leaves` or `far`, and return the lengths of those two."""
    n_leaves = 0
    # Lists grow by writing always and advancing sometimes, since branches on chance are mispredicted.
    while n_opened:
        n_children = 0
        for entry in range(n_opened):
            index = tree.opened[entry]
            child = tree.nodes[np.uint64(index)].child
            tree.children[np.uint64(n_children)], tree.leaves[np.uint64(n_leaves)] = child, index
            n_children += child > 0
            n_leaves += child == 0
        for entry in range(n_children):
            child = tree.children[entry]
            tree.is_near[2 * entry] = _is_near(constants, receivers, tree.nodes[np.uint64(child)])
            tree.is_near[2 * entry + 1] = _is_near(constants, receivers, tree.nodes[np.uint64(child + 1)])
        n_opened = 0
        for entry in range(n_children):
            for half in range(2):
                index, is_near = tree.children[entry] + half, tree.is_near[2 * entry + half]
                tree.opened[np.uint64(n_opened)] = tree.far[np.uint64(n_far)] = index
                n_opened += is_near
                n_far += 1 - is_near
    return n_leaves, n_far


@inlined
def _set_near_levels(
    constants: Constants, groups: Groups, tree: BarnesHutTree, receivers: Receivers, n_near: int
) -> None:
    """A sender whom a link does not hear gets the distance 0 first, which the receiver's own transmissions have."""
    # The processor overlaps the rounds of two short loops far better than those of one long loop.
    for entry in range(n_near):
        sender = np.uint64(tree.near[entry])
        distance = distance_squared(receivers.x, receivers.y, groups.sender_x[sender], groups.sender_y[sender])
        if constants.plane:
            distance = where(distance < HORIZON_SQUARED, distance, 0.0)
        store(tree.near_levels, entry * WIDTH, where(receivers.own != sender, distance, 0.0))
    for entry in range(n_near):
        distance, backoff = load(tree.near_levels, entry * WIDTH), groups.sender_backoff[np.uint64(tree.near[entry])]
        store(tree.near_levels, entry * WIDTH, where(distance > 0.0, _level(constants, distance, backoff), SILENCE))


@inlined
def _set_far_levels(constants: Constants, tree: BarnesHutTree, receivers: Receivers, first: int, stop: int) -> None:
    for entry in range(first, stop):
        node = tree.nodes[np.uint64(tree.far[np.uint64(entry)])]
        store(tree.far_levels, entry * WIDTH, _effective_distance(constants, receivers, node))
    for entry in range(first, stop):
        node, distance = tree.nodes[np.uint64(tree.far[np.uint64(entry)])], load(tree.far_levels, entry * WIDTH)
        level = _level(constants, distance, -node.log_power)
        if constants.plane:
            level = where(distance < HORIZON_SQUARED, level, SILENCE)
        store(tree.far_levels, entry * WIDTH, level)


@inlined
def _is_near(constants: Constants, receivers: Receivers, node: Node) -> bool:
    """Whether one of the links must open a node."""
    distance = distance_squared(receivers.x, receivers.y, node.x, node.y)
    # Each of these is negative where it holds.
    too_near = bits_of(distance - node.reach)
    holds_own = (receivers.own - node.stop) & ((receivers.own - node.first) ^ -1)
    if constants.bend:
        too_near = too_near | (bits_of(node.kink_from - distance) & bits_of(distance - node.kink_to))
    return any_of((too_near | holds_own) < 0)


@inlined
def _level(constants: Constants, distance: Lanes, backoff: float) -> Lanes:
    """The mean level at a squared distance from a sender who is `backoff` bits below full power."""
    log_distance = rough_log2(distance)
    if constants.bend:
        return log_distance * -constants.half_exponent - extra_loss(constants, log_distance, backoff)
    return log_distance * -constants.half_exponent - backoff


@inlined
def _effective_distance(constants: Constants, receivers: Receivers, node: Node) -> Lanes:
    """The squared distance from which a node's whole power would arrive as it does from its senders."""
    across, up = to_floats(receivers.x - node.x), to_floats(receivers.y - node.y)
    distance = across * across + up * up
    along = (across * (across * node.xx + up * (node.xy + node.xy)) + up * up * node.yy) / distance
    exponent = spread(constants.half_exponent)
    if constants.bend:
        exponent = where(distance < math.exp2(constants.log_breakpoint), exponent - constants.bend, exponent)
    return distance + (node.xx + node.yy) - (exponent * 2.0 + 2.0) * along


@inlined
def _strongest_level(tree: BarnesHutTree, entry: int) -> Lanes:
    """About the mean level of the strongest sender in a node of `far`."""
    return load(tree.far_levels, entry * WIDTH) + tree.nodes[np.uint64(tree.far[entry])].log_strongest_share


@inlined
def _reopen(tree: BarnesHutTree, entry: int, n_opened: int, n_far: int) -> tuple[int, int]:
    """Move a node from `far` to `opened`, and return the new lengths of the two. The last node takes its place."""
    tree.opened[n_opened] = tree.far[entry]
    tree.far[entry] = tree.far[n_far - 1]
    store(tree.far_levels, entry * WIDTH, load(tree.far_levels, (n_far - 1) * WIDTH))
    return n_opened + 1, n_far - 1


# Rayleigh fading, averaged


@inlined
def _chance(constants: Constants, groups: Groups, tree: BarnesHutTree, receivers: Receivers) -> Lanes:
    """Each link's chance against the noise and its slot."""
    start, is_link = receivers.start, receivers.is_link
    length_squared = _of_links(groups.length_squared, start, is_link)
    # A sender's level plus this is log x, where x is its odds of breaking the link.
    weakness = _weakness(constants, length_squared, _of_links(groups.link_extra, start, is_link))
    against_noise = exp2(exp2(constants.log_noise * _TO_BITS + weakness) * -_TO_BITS)
    clash = _of_links(groups.clash, start, is_link)

    broken = chance = spread(0.0)
    tree.opened[0] = 0
    n_opened, n_far = 1, 0
    while n_opened:
        n_near, n_far = _walk(constants, groups, tree, receivers, n_opened, n_far)
        for entry in range(n_near):
            breaks = clash / (rough_exp2(0.0 - weakness - load(tree.near_levels, entry * WIDTH)) + 1.0)
            broken = broken + breaks * (1.0 - broken)
        odds, squares = _far_odds(tree, n_far, weakness)
        chance = (1.0 - broken) * _spared(odds * clash, squares / (odds * odds)) * against_noise

        n_opened = 0
        # No sender's x² exceeds the sum of all, so most vectors need no look at each node.
        if any_of(squares * chance > _FAINT_ODDS**2):
            faint = math.log2(_FAINT_ODDS) - log2(at_least(chance, 0.0)) * 0.5 - weakness
            for entry in range(n_far - 1, -1, -1):
                if any_of(_strongest_level(tree, entry) > faint):
                    n_opened, n_far = _reopen(tree, entry, n_opened, n_far)
    return chance


@inlined
def _far_odds(tree: BarnesHutTree, n_far: int, weakness: Lanes) -> tuple[Lanes, Lanes]:
    """Σx and Σx² over the senders of all nodes, where x is a sender's odds of breaking the link."""
    total, squares = spread(2.0**-_MOST_BITS), spread(0.0)
    for entry in range(n_far):
        log_odds = load(tree.far_levels, entry * WIDTH) + weakness
        odds = rough_exp2(at_most(at_least(log_odds, -_MOST_BITS), _MOST_BITS))
        total = total + odds
        squares = squares + odds * odds * tree.nodes[np.uint64(tree.far[entry])].concentration
    return total, squares


@inlined
def _spared(odds: Lanes, concentration: Lanes) -> Lanes:
    """Π 1/(1 + x) for 1/`concentration` equal senders, whose x add up to `odds`."""
    each = odds * concentration
    in_bits = where(each < 0.01, (1.0 - each * 0.5) * _TO_BITS, log2(each + 1.0) / each)
    return exp2(0.0 - odds * in_bits)


# Drawn gains


@inlined
def _interference(
    constants: Constants, groups: Groups, tree: BarnesHutTree, receivers: Receivers, draws: Draws, first_sender: int
) -> tuple[Lanes, Lanes]:
    """The level of each link's interference, and in the plane the number of transmissions that it hears."""
    total = far_floor = spread(SILENCE)
    n_heard = spread(0.0)
    tree.opened[0] = 0
    n_opened, n_far = 1, 0
    while n_opened:
        first_new = n_far
        n_near, n_far = _walk(constants, groups, tree, receivers, n_opened, n_far)
        if constants.plane:
            n_heard = n_heard + _count_near(tree, n_near)
        _draw_near_gains(tree, receivers, draws, first_sender, n_near)
        total = _add_levels(total, tree.near_levels, n_near)
        if first_new == 0:
            far_floor = _far_floor(tree, n_far, draws.table)
        disturbance = at_least(at_least(total, far_floor), constants.log_noise * _TO_BITS)
        # A spare lane has read gains that are no link's, which must not sway the others.
        loud = where(receivers.is_link, disturbance + math.log2(_LOUD_SHARE), -SILENCE)
        for entry in range(first_new, n_far):
            tree.rows[entry] = _loud_row(tree, entry, loud, draws.table)

        n_opened = 0
        for entry in range(n_far - 1, first_new - 1, -1):
            if draws.table.exceeding[np.uint64(tree.rows[entry])] > _MOST_LOUD:
                tree.rows[entry] = tree.rows[n_far - 1]
                n_opened, n_far = _reopen(tree, entry, n_opened, n_far)

    if constants.plane:
        n_heard = n_heard + _count_far(tree, receivers, n_far)
    stream = drop_stream(draws.key, 1 + receivers.start)
    total = _add_loud_pairs(constants, groups, tree, receivers, draws.table, stream, n_far, total)
    return _add_levels(total, tree.far_levels, n_far), n_heard


@inlined
def _far_floor(tree: BarnesHutTree, n_far: int, table: GainTable) -> Lanes:
    """A level that the nodes together seldom stay far below, whatever their gains."""
    floor = spread(SILENCE)
    for entry in range(n_far):
        typical = table.typical[np.uint64(tree.nodes[np.uint64(tree.far[entry])].doublings)]
        floor = at_least(load(tree.far_levels, entry * WIDTH) + typical, floor)
    return floor


@inlined
def _draw_near_gains(tree: BarnesHutTree, receivers: Receivers, draws: Draws, first_sender: int, n_near: int) -> None:
    """Add each near pair's gain to its level."""
    for entry in range(n_near):
        sender = tree.near[entry]
        if len(draws.listed):
            gain = load(draws.listed, receivers.start + 1 + sender - first_sender) * _TO_BITS
        else:
            gain = pair_log_gains(draws, load(LANE_NUMBERS, 0) + receivers.start, sender)
        store(tree.near_levels, entry * WIDTH, load(tree.near_levels, entry * WIDTH) + gain)


@inlined
def _add_levels(total: Lanes, levels: np.ndarray, count: int) -> Lanes:
    """The level of the sum of all these powers."""
    highest = total
    for entry in range(count):
        highest = at_least(load(levels, entry * WIDTH), highest)
    parts = exp2(total - highest)
    for entry in range(count):
        parts = parts + rough_exp2(load(levels, entry * WIDTH) - highest)
    return highest + log2(parts)


@inlined
def _loud_row(tree: BarnesHutTree, entry: int, loud: Lanes, table: GainTable) -> np.uint64:
    """The table's row for the gain from which a sender of this node can be `loud` at one of the links."""
    # The offset keeps the differences positive.
    offset = 1024.0
    excess = greatest(at_least(_strongest_level(tree, entry) - loud + offset, 0.0)) - offset
    return threshold_row(table, -excess)


@inlined
def _add_loud_pairs(
    constants: Constants,
    groups: Groups,
    tree: BarnesHutTree,
    receivers: Receivers,
    table: GainTable,
    stream: Stream,
    n_far: int,
    total: Lanes,
) -> Lanes:
    """Draw the far pairs whose gains exceed their node's threshold, and leave each node the mean of the other gains.

    The loud pairs are found by skipping over the others, as the arrivals of a Poisson process are.
    """
    n_drawn = 0
    wait = -math.log(_uniform(stream, n_drawn))
    for entry in range(n_far):
        node, levels = tree.nodes[np.uint64(tree.far[entry])], load(tree.far_levels, entry * WIDTH)
        row = np.uint64(tree.rows[entry])
        store(tree.far_levels, entry * WIDTH, levels + table.mean_below[row])
        rate, pair, stop = table.exceeding[row], node.first * WIDTH, node.stop * WIDTH
        while wait < rate * (stop - pair):
            pair = min(pair + int(wait / rate), stop - 1)
            sender = np.uint64(pair // WIDTH)
            gain = log_gain_exceeded(table, -math.expm1(-rate) * _uniform(stream, n_drawn + 1))
            # The node already holds the mean gain for this pair.
            gain += math.log2(max(1 - 2 ** (table.mean_below[row] - gain), 1e-9))
            distance = distance_squared(receivers.x, receivers.y, groups.sender_x[sender], groups.sender_y[sender])
            level = _level(constants, distance, groups.sender_backoff[sender]) + gain
            level = where(load(LANE_NUMBERS, 0) != pair % WIDTH, SILENCE, where(levels > SILENCE, level, SILENCE))
            highest = at_least(total, level)
            total = highest + log2(exp2(at_most(total, level) - highest) + 1.0)
            pair += 1
            n_drawn += 2
            wait = -math.log(_uniform(stream, n_drawn))
        wait -= rate * (stop - pair)
    return total


@inlined
def _uniform(stream: Stream, index: int) -> float:
    return (np.int64(random_word(stream, LOUD_PAIRS, index) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def _count_near(tree: BarnesHutTree, n_near: int) -> Lanes:
    """The near senders that each link hears."""
    count = spread(0.0)
    for entry in range(n_near):
        count = where(load(tree.near_levels, entry * WIDTH) > SILENCE, count + 1.0, count)
    return count


@inlined
def _count_far(tree: BarnesHutTree, receivers: Receivers, n_far: int) -> Lanes:
    """The senders of the nodes whose centres are within the horizon."""
    count = spread(0.0)
    for entry in range(n_far):
        node = tree.nodes[np.uint64(tree.far[entry])]
        is_heard = distance_squared(receivers.x, receivers.y, node.x, node.y) < HORIZON_SQUARED
        count = where(is_heard, count + (node.stop - node.first), count)
    return count
