"""The interference in a large slot, with the near senders one by one and the far ones in lumps.

A slot's senders are sorted into a tree, and each node of it is a lump. Links go through the tree a vector at a time.
They take a lump as a whole if it is small for its distance and none of its senders is loud, and open it otherwise.
docs/simulation.md derives the formulas. A level is log2 of a received power, and all logarithms are to base 2.

The two entry points are compiled only when a large slot is simulated.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from d2dpipe.simulation.kernel.arithmetic import (
    at_least,
    at_most,
    distance_squared,
    exp2,
    greatest,
    log2,
    rough_exp2,
    rough_log2,
)
from d2dpipe.simulation.kernel.extra_loss import extra_loss
from d2dpipe.simulation.kernel.jit import compiled, entry_point, inlined
from d2dpipe.simulation.kernel.lanes import (
    LANE_NUMBERS,
    Lanes,
    any_of,
    bits_of,
    gather,
    load,
    spread,
    store,
    to_floats,
    where,
)
from d2dpipe.simulation.kernel.outside import HORIZON_SQUARED
from d2dpipe.simulation.kernel.pair_gains import (
    SILENCE,
    Draws,
    GainTable,
    log_gain_exceeded,
    pair_log_gains,
    threshold_row,
)
from d2dpipe.simulation.kernel.records import PADDING, WIDTH, Groups, Scene
from d2dpipe.simulation.kernel.streams import LOUD_PAIRS, Stream, drop_stream, random_word
from d2dpipe.simulation.kernel.tree import Node, Tree, grow_tree, new_tree

Lump: TypeAlias = Any
"""In annotations: an entry of `Field.lumps`."""

_LUMP = np.dtype(
    [
        ("power", np.float64),  # The sum of the senders' powers, in which full power is 1.
        ("power_squares", np.float64),
        ("strongest", np.float64),
        ("x", np.int32),  # The senders' centre, weighted by power like the covariance of their positions.
        ("y", np.int32),
        ("xx", np.float32),
        ("xy", np.float32),
        ("yy", np.float32),
        ("log_power", np.float32),
        ("log_strongest_share", np.float32),
        ("concentration", np.float32),  # ΣP²/(ΣP)², which is 1/n for n equal senders.
        ("reach", np.float32),  # A link opens the lump within this squared distance,
        ("kink_from", np.float32),  # and between these two, where the breakpoint runs through it.
        ("kink_to", np.float32),
    ]
)

_SENDERS_A_LEAF = 5
# A lump is far from sqrt(this·(α/2 + 1)) times its radius on. That keeps its effective distance positive.
_SEPARATION = 2.3
# A lump may lie across the breakpoint if its radius is at most this share of that distance.
_ACROSS_KINK = 0.1
# Where fading is averaged, a lumped sender may have these odds of breaking a link, over the root of the link's chance.
_FAINT_ODDS = 0.02
# Where gains are drawn, a lumped sender is loud if it brings more than this share of a link's interference.
_LOUD_SHARE = 0.1
# With more loud pairs than this share, drawing all of a lump's pairs is quicker than picking those out.
_MOST_LOUD = 0.03

_TO_BITS = 1 / math.log(2)


class Field(NamedTuple):
    """Room for one slot at a time, and for one vector of its links."""

    senders: Tree
    links: Tree
    lumps: np.ndarray
    """One for each node of `senders`."""
    rank: np.ndarray
    """For each sender of the drop, its place in the tree of its slot."""
    opened: np.ndarray
    """The nodes to open next."""
    children: np.ndarray
    is_near: np.ndarray
    """For each of `children`."""
    near: np.ndarray
    """The senders to take one by one."""
    near_levels: np.ndarray
    """A vector for each of `near`."""
    far: np.ndarray
    """The lumps to take as a whole."""
    far_levels: np.ndarray
    """A vector for each of `far`."""
    rows: np.ndarray
    """For each of `far` under drawn gains, the row of its threshold in the `GainTable`."""
    lanes: np.ndarray
    """One vector, on its way to the links' own places."""


class Receivers(NamedTuple):
    """A vector of links that are close to each other."""

    link: Lanes
    x: Lanes
    y: Lanes
    own: Lanes
    """The sender that each listens to."""


def new_field(n_senders: int, most_senders: int, most_links: int) -> Field:
    """Room for a drop with `n_senders` transmissions, and with at most so many senders and links in a slot."""
    size = most_senders + PADDING
    links = new_tree(most_links)
    # Nothing reads the nodes of the links' tree once it has sorted them, so they share their room with the levels.
    room = np.empty(max(2 * size * WIDTH, links.nodes.nbytes // 4), np.float32)
    links = links._replace(nodes=room[: links.nodes.nbytes // 4].view(links.nodes.dtype))
    return Field(
        senders=new_tree(most_senders),
        links=links,
        lumps=np.empty(2 * size, _LUMP),
        rank=np.empty(n_senders, np.int32),
        opened=np.empty(size, np.int32),
        children=np.empty(size, np.int32),
        is_near=np.empty(size, np.int32),
        near=np.empty(size, np.int32),
        near_levels=room[: size * WIDTH],
        far=np.empty(size, np.int32),
        far_levels=room[size * WIDTH :],
        rows=np.empty(size, np.int32),
        lanes=np.empty(WIDTH, np.float32),
    )


@entry_point
def weigh_slots(scene: Scene, n_slots: int, groups: Groups, field: Field) -> None:
    """Multiply each link's `success` by its chance against noise and its slot, with Rayleigh fading averaged."""
    for slot in range(n_slots):
        n_links = _sort_slot(scene, groups, slot, field)
        for start in range(0, n_links, WIDTH):
            receivers = _receivers(groups, field, start)
            success = gather(groups.success, receivers.link) * _chance(scene, groups, field, receivers)
            _scatter(success, field, start, n_links, groups.success)


@entry_point
def sum_slots(
    scene: Scene, n_slots: int, groups: Groups, field: Field, draws: Draws, level: np.ndarray, heard: np.ndarray
) -> None:
    """Fill in the `level` of each link's interference under drawn gains, and in the plane how many it has `heard`."""
    for slot in range(n_slots):
        n_links = _sort_slot(scene, groups, slot, field)
        for start in range(0, n_links, WIDTH):
            receivers = _receivers(groups, field, start)
            stream = drop_stream(draws.key, 1 + groups.link_starts[slot] + start)
            total, n_heard = _interference(scene, groups, field, receivers, draws, stream, groups.sender_starts[slot])
            _scatter(total, field, start, n_links, level)
            _scatter(n_heard, field, start, n_links, heard)


# The lumps of a slot


@compiled
def _sort_slot(scene: Scene, groups: Groups, slot: int, field: Field) -> int:
    """Grow a slot's trees and lump its senders. Returns the number of its links."""
    first, stop = groups.sender_starts[slot], groups.sender_starts[slot + 1]
    if first == stop:
        return 0
    n_nodes = grow_tree(field.senders, groups.sender_x, groups.sender_y, first, stop, _SENDERS_A_LEAF)
    for place in range(stop - first):
        field.rank[np.uint64(field.senders.item[place])] = place
    for index in range(n_nodes - 1, -1, -1):
        node, lump = field.senders.nodes[np.uint64(index)], field.lumps[np.uint64(index)]
        _weigh_lump(scene, groups, field, node, lump)
        _set_reach(scene, node, lump)

    first, stop = groups.link_starts[slot], groups.link_starts[slot + 1]
    grow_tree(field.links, groups.link_x, groups.link_y, first, stop, WIDTH)
    return stop - first


@inlined
def _weigh_lump(scene: Scene, groups: Groups, field: Field, node: Node, lump: Lump) -> None:
    """Sum a lump's powers and moments over its two children, or over its senders if it is a leaf."""
    total = squares = strongest = sum_x = sum_y = sum_xx = sum_xy = sum_yy = 0.0
    for part in range(2 if node.child else node.stop - node.first):
        if node.child:
            child = field.lumps[np.uint64(node.child + part)]
            power, x, y = child.power, float(child.x - node.left), float(child.y - node.bottom)
            squares += child.power_squares
            strongest = max(strongest, child.strongest)
            sum_xx += power * child.xx
            sum_xy += power * child.xy
            sum_yy += power * child.yy
        else:
            sender = np.uint64(field.senders.item[np.uint64(node.first + part)])
            power = 0.5 ** np.float64(groups.sender_backoff[sender]) if scene.power_exponent else 1.0
            x, y = float(groups.sender_x[sender] - node.left), float(groups.sender_y[sender] - node.bottom)
            squares += power * power
            strongest = max(strongest, power)
        total += power
        sum_x += power * x
        sum_y += power * y
        sum_xx += power * x * x
        sum_xy += power * x * y
        sum_yy += power * y * y

    x, y = sum_x / total, sum_y / total
    lump.power, lump.power_squares, lump.strongest = total, squares, strongest
    lump.x, lump.y = node.left + int(x + 0.5), node.bottom + int(y + 0.5)
    lump.xx, lump.xy, lump.yy = sum_xx / total - x * x, sum_xy / total - x * y, sum_yy / total - y * y
    lump.log_power = math.log2(total)
    lump.log_strongest_share = math.log2(strongest / total)
    lump.concentration = squares / total / total


@inlined
def _set_reach(scene: Scene, node: Node, lump: Lump) -> None:
    across = float(max(lump.x - node.left, node.right - lump.x))
    up = float(max(lump.y - node.bottom, node.top - lump.y))
    radius_squared = across * across + up * up + 1
    steepest = scene.half_exponent + max(-scene.bend, 0.0)
    lump.reach = _SEPARATION * (steepest + 1) * radius_squared
    lump.kink_from = lump.kink_to = 0
    if scene.bend:
        radius, kink = math.sqrt(radius_squared), 2 ** (scene.log_breakpoint / 2)
        if radius > _ACROSS_KINK * kink:
            lump.kink_from, lump.kink_to = max(kink - radius, 0.0) ** 2, (kink + radius) ** 2


# The way of a vector of links through the tree


@inlined
def _receivers(groups: Groups, field: Field, start: int) -> Receivers:
    link = load(field.links.item, start)
    return Receivers(link, load(field.links.x, start), load(field.links.y, start), gather(groups.link_sender, link))


@inlined
def _scatter(values: Lanes, field: Field, start: int, n_links: int, by_link: np.ndarray) -> None:
    store(field.lanes, 0, values)
    for lane in range(min(WIDTH, n_links - start)):
        by_link[np.uint64(field.links.item[np.uint64(start + lane)])] = field.lanes[lane]


@compiled
def _walk(
    scene: Scene, groups: Groups, field: Field, receivers: Receivers, n_opened: int, n_far: int
) -> tuple[int, int]:
    """Open the first `n_opened` nodes of `opened`, and those below them that are too near or hold a link's sender.

    This lists `near` afresh and adds to the `n_far` lumps of `far`, with their mean levels. It returns both lengths.
    """
    own, first_new = gather(field.rank, receivers.own), n_far
    n_near = 0
    while n_opened:
        n_children = 0
        for entry in range(n_opened):
            node = field.senders.nodes[np.uint64(field.opened[entry])]
            # Lists grow by writing always and advancing sometimes, since branches on chance are mispredicted.
            field.children[np.uint64(n_children)] = node.child
            field.children[np.uint64(n_children + 1)] = node.child + 1
            store(field.near, n_near, load(field.senders.item, node.first))
            n_children += 2 * (node.child > 0)
            n_near += (node.stop - node.first) * (node.child == 0)
        for entry in range(n_children):
            field.is_near[entry] = _is_near(scene, field, receivers, own, np.uint64(field.children[entry]))
        n_opened = 0
        for entry in range(n_children):
            child, is_near = field.children[entry], field.is_near[entry]
            field.opened[np.uint64(n_opened)] = field.far[np.uint64(n_far)] = child
            n_opened += is_near
            n_far += 1 - is_near

    horizon = HORIZON_SQUARED if scene.plane else np.inf
    for entry in range(n_near):
        sender = np.uint64(field.near[entry])
        distance = distance_squared(receivers.x, receivers.y, groups.sender_x[sender], groups.sender_y[sender])
        store(field.near_levels, entry * WIDTH, where(receivers.own != sender, distance, 0.0))
    for entry in range(n_near):
        distance, backoff = load(field.near_levels, entry * WIDTH), groups.sender_backoff[np.uint64(field.near[entry])]
        level = where(distance > 0.0, _level(scene, distance, backoff), SILENCE)
        store(field.near_levels, entry * WIDTH, where(distance < horizon, level, SILENCE))
    for entry in range(first_new, n_far):
        lump = field.lumps[np.uint64(field.far[np.uint64(entry)])]
        store(field.far_levels, entry * WIDTH, _effective_distance(scene, receivers, lump))
    for entry in range(first_new, n_far):
        lump, distance = field.lumps[np.uint64(field.far[np.uint64(entry)])], load(field.far_levels, entry * WIDTH)
        level = _level(scene, distance, -lump.log_power)
        store(field.far_levels, entry * WIDTH, where(distance < horizon, level, SILENCE))
    return n_near, n_far


@inlined
def _is_near(scene: Scene, field: Field, receivers: Receivers, own: Lanes, index: np.uint64) -> bool:
    """Whether one of the links must open a lump. `own` is the rank of each link's sender."""
    node, lump = field.senders.nodes[index], field.lumps[index]
    distance = distance_squared(receivers.x, receivers.y, lump.x, lump.y)
    distance = where(own < node.first, distance, where(own < node.stop, 0.0, distance))
    if scene.bend:
        distance = where(distance < lump.kink_from, distance, where(distance < lump.kink_to, 0.0, distance))
    return any_of(distance < lump.reach)


@inlined
def _level(scene: Scene, distance: Lanes, backoff: float) -> Lanes:
    """The mean level at a squared distance from a sender who is `backoff` bits below full power."""
    log_distance = rough_log2(distance)
    if scene.bend:
        return log_distance * -scene.half_exponent - extra_loss(scene, log_distance, backoff)
    return log_distance * -scene.half_exponent - backoff


@inlined
def _effective_distance(scene: Scene, receivers: Receivers, lump: Lump) -> Lanes:
    """The squared distance from which a lump's whole power would arrive as it does from its senders."""
    across, up = to_floats(receivers.x - lump.x), to_floats(receivers.y - lump.y)
    distance = across * across + up * up
    along = (across * (across * lump.xx + up * (2 * lump.xy)) + up * up * lump.yy) / distance
    exponent = spread(scene.half_exponent)
    if scene.bend:
        exponent = where(rough_log2(distance) < scene.log_breakpoint, exponent - scene.bend, exponent)
    return distance + (lump.xx + lump.yy) - (exponent * 2.0 + 2.0) * along


@inlined
def _highest(levels: np.ndarray, count: int) -> Lanes:
    highest = spread(SILENCE)
    for entry in range(count):
        highest = at_least(load(levels, entry * WIDTH), highest)
    return highest


@compiled
def _far_total(field: Field, n_far: int) -> tuple[Lanes, Lanes]:
    """The mean level of all lumps together, and the concentration ΣI²/(ΣI)² of their senders' shares I in it."""
    highest = _highest(field.far_levels, n_far)
    total, squares = spread(1e-9), spread(0.0)
    for entry in range(n_far):
        part = rough_exp2(load(field.far_levels, entry * WIDTH) - highest)
        total = total + part
        squares = squares + part * at_least(part, 1e-9) * field.lumps[np.uint64(field.far[entry])].concentration
    return highest + log2(total), squares / (total * total)


@inlined
def _strongest_level(field: Field, entry: int) -> Lanes:
    """About the mean level of the strongest sender in a lump of `far`."""
    return load(field.far_levels, entry * WIDTH) + field.lumps[np.uint64(field.far[entry])].log_strongest_share


@inlined
def _reopen(field: Field, entry: int, n_opened: int, n_far: int) -> tuple[int, int]:
    """Move a lump from `far` to `opened`, and return the new lengths of the two. The last lump takes its place."""
    field.opened[n_opened] = field.far[entry]
    field.far[entry] = field.far[n_far - 1]
    store(field.far_levels, entry * WIDTH, load(field.far_levels, (n_far - 1) * WIDTH))
    return n_opened + 1, n_far - 1


# Rayleigh fading, averaged


@inlined
def _chance(scene: Scene, groups: Groups, field: Field, receivers: Receivers) -> Lanes:
    """Each link's chance against the noise and its slot."""
    log_length = log2(at_least(gather(groups.length_squared, receivers.link), 1.0))
    loss = log_length * scene.half_exponent + gather(groups.link_extra, receivers.link)
    # A sender's level plus this is log x, where x is its odds of breaking the link.
    weakness = loss + scene.log_stretch * scene.half_exponent * _TO_BITS
    against_noise = exp2(exp2(loss + scene.log_noise_scale * scene.half_exponent * _TO_BITS) * -_TO_BITS)
    clash = gather(groups.clash, receivers.link)

    broken = chance = spread(0.0)
    field.opened[0] = 0
    n_opened, n_far = 1, 0
    while n_opened:
        n_near, n_far = _walk(scene, groups, field, receivers, n_opened, n_far)
        for entry in range(n_near):
            breaks = clash / (rough_exp2(0.0 - weakness - load(field.near_levels, entry * WIDTH)) + 1.0)
            broken = broken + breaks * (1.0 - broken)
        level, concentration = _far_total(field, n_far)
        chance = (1.0 - broken) * _spared(exp2(level + weakness) * clash, concentration) * against_noise

        faint = math.log2(_FAINT_ODDS) - log2(at_least(chance, 0.0)) * 0.5 - weakness
        n_opened = 0
        for entry in range(n_far - 1, -1, -1):
            if any_of(_strongest_level(field, entry) > faint):
                n_opened, n_far = _reopen(field, entry, n_opened, n_far)
    return chance


@inlined
def _spared(odds: Lanes, concentration: Lanes) -> Lanes:
    """Π 1/(1 + x) for 1/`concentration` equal senders, whose x add up to `odds`."""
    each = odds * concentration
    in_bits = where(each < 0.01, (1.0 - each * 0.5) * _TO_BITS, log2(each + 1.0) / each)
    return exp2(0.0 - odds * in_bits)


# Drawn gains


@inlined
def _interference(
    scene: Scene, groups: Groups, field: Field, receivers: Receivers, draws: Draws, stream: Stream, first_sender: int
) -> tuple[Lanes, Lanes]:
    """The level of each link's interference, and in the plane the number of transmissions that it hears."""
    total = far_floor = spread(SILENCE)
    n_heard = spread(0.0)
    field.opened[0] = 0
    n_opened, n_far = 1, 0
    while n_opened:
        first_new = n_far
        n_near, n_far = _walk(scene, groups, field, receivers, n_opened, n_far)
        if scene.plane:
            n_heard = n_heard + _count_near(field, n_near)
        _draw_near_gains(field, receivers, draws, first_sender, n_near)
        total = _add_levels(total, field.near_levels, n_near)
        if first_new == 0:
            far_floor = _far_floor(field, n_far, draws.table)
        loud = at_least(total, far_floor) + math.log2(_LOUD_SHARE)
        for entry in range(first_new, n_far):
            field.rows[entry] = _loud_row(field, entry, loud, draws.table)

        n_opened = 0
        for entry in range(n_far - 1, first_new - 1, -1):
            if draws.table.exceeding[np.uint64(field.rows[entry])] > _MOST_LOUD:
                field.rows[entry] = field.rows[n_far - 1]
                n_opened, n_far = _reopen(field, entry, n_opened, n_far)

    if scene.plane:
        n_heard = n_heard + _count_far(field, receivers, n_far)
    total = _add_loud_pairs(scene, groups, field, receivers, draws.table, stream, n_far, total)
    return _add_levels(total, field.far_levels, n_far), n_heard


@inlined
def _far_floor(field: Field, n_far: int, table: GainTable) -> Lanes:
    """A level that the lumps together seldom stay far below, whatever their gains."""
    level, concentration = _far_total(field, n_far)
    # The exponent of a float is the whole part of its logarithm.
    doublings = 127 - (bits_of(at_most(at_least(concentration, 2.0**-30), 1.0)) >> 23)
    return level + gather(table.typical, doublings)


@inlined
def _draw_near_gains(field: Field, receivers: Receivers, draws: Draws, first_sender: int, n_near: int) -> None:
    """Add each near pair's gain to its level."""
    for entry in range(n_near):
        sender = field.near[entry]
        if len(draws.listed):
            gain = gather(draws.listed, receivers.link + (1 + sender - first_sender)) * _TO_BITS
        else:
            gain = pair_log_gains(draws, receivers.link, sender)
        store(field.near_levels, entry * WIDTH, load(field.near_levels, entry * WIDTH) + gain)


@compiled
def _add_levels(total: Lanes, levels: np.ndarray, count: int) -> Lanes:
    """The level of the sum of all these powers."""
    highest = at_least(_highest(levels, count), total)
    parts = exp2(total - highest)
    for entry in range(count):
        parts = parts + rough_exp2(load(levels, entry * WIDTH) - highest)
    return highest + log2(parts)


@inlined
def _loud_row(field: Field, entry: int, loud: Lanes, table: GainTable) -> np.uint64:
    """The table's row for the gain from which a sender of this lump can be `loud` at one of the links."""
    # The offset keeps the differences positive.
    offset = 1024.0
    excess = greatest(at_least(_strongest_level(field, entry) - loud + offset, 0.0)) - offset
    return threshold_row(table, -excess)


@inlined
def _add_loud_pairs(
    scene: Scene,
    groups: Groups,
    field: Field,
    receivers: Receivers,
    table: GainTable,
    stream: Stream,
    n_far: int,
    total: Lanes,
) -> Lanes:
    """Draw the far pairs whose gains exceed their lump's threshold, and leave each lump the mean of the other gains.

    The loud pairs are found by skipping over the others, as the arrivals of a Poisson process are.
    """
    n_drawn = 0
    wait = -math.log(_uniform(stream, n_drawn))
    for entry in range(n_far):
        node, levels = field.senders.nodes[np.uint64(field.far[entry])], load(field.far_levels, entry * WIDTH)
        row = np.uint64(field.rows[entry])
        store(field.far_levels, entry * WIDTH, levels + table.mean_below[row])
        rate, pair, stop = table.exceeding[row], node.first * WIDTH, node.stop * WIDTH
        while wait < rate * (stop - pair):
            pair = min(pair + int(wait / rate), stop - 1)
            sender = np.uint64(field.senders.item[np.uint64(pair // WIDTH)])
            gain = log_gain_exceeded(table, -math.expm1(-rate) * _uniform(stream, n_drawn + 1))
            # The lump already holds the mean gain for this pair.
            gain += math.log2(max(1 - 2 ** (table.mean_below[row] - gain), 1e-9))
            distance = distance_squared(receivers.x, receivers.y, groups.sender_x[sender], groups.sender_y[sender])
            level = _level(scene, distance, groups.sender_backoff[sender]) + gain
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
def _count_near(field: Field, n_near: int) -> Lanes:
    """The near senders that each link hears."""
    count = spread(0.0)
    for entry in range(n_near):
        count = where(load(field.near_levels, entry * WIDTH) > SILENCE, count + 1.0, count)
    return count


@inlined
def _count_far(field: Field, receivers: Receivers, n_far: int) -> Lanes:
    """The senders of the lumps whose centres are within the horizon."""
    count = spread(0.0)
    for entry in range(n_far):
        node, lump = field.senders.nodes[np.uint64(field.far[entry])], field.lumps[np.uint64(field.far[entry])]
        is_heard = distance_squared(receivers.x, receivers.y, lump.x, lump.y) < HORIZON_SQUARED
        count = where(is_heard, count + (node.stop - node.first), count)
    return count
