"""The SINR under fading that is drawn, as it must be unless it is Rayleigh's. There are two ways to draw it.

`sum_gains` tells whether each link succeeds. A link reads its signal's gain and then its interferers' from consecutive
entries of one list, and the next link starts one entry later. The gains that one link sees are then independent, which
is all that its chance depends on, and a drop needs no draw for every pair. Gains stay logarithms until they are set
against the signal, so that no shadowing is too deep for float32.

A transmission that picks its slot at random could as well have picked another. Its links may therefore try each slot of
a block, and count with the share of tries that succeed. That keeps the mean and lowers the variance.

`sum_pairs` gives each link's interference, with a gain of its own for every pair, from a table of the gain's law. A
measure needs the SINR itself, and not only its side of the threshold, so nothing may be clipped. A link's sum is
therefore kept as its loudest term, a logarithm, and the sum of all terms over that one.
"""

import math
from typing import NamedTuple

import numpy as np

from d2dpipe.simulation.kernel.jit import compiled, entry_point, inlined
from d2dpipe.simulation.kernel.path_loss import extra_loss
from d2dpipe.simulation.kernel.random_numbers import LINK_KEYS, SENDER_KEYS, drop_stream, random_word
from d2dpipe.simulation.kernel.simd import (
    LANE_NUMBERS,
    Lanes,
    at_least,
    at_most,
    bits_of,
    exp2,
    gather,
    load,
    log2,
    spread,
    store,
    to_floats,
    where,
)
from d2dpipe.simulation.kernel.sinr_averaged import BLOCK, hearing
from d2dpipe.simulation.kernel.workspace import SPILL, WIDTH, Constants, Gains, Groups

SILENCE = -1e30
"""The logarithm of no power at all."""
TAIL_STEPS = 256
"""Rows of `GainTable.quantiles` for each halving of a tail's probability. They are the top bits of a float's digits."""
TAIL_HALVINGS = 32
TAIL_ROWS = TAIL_STEPS * TAIL_HALVINGS

_UNUSED_BITS = 23 - 8
_ROW_OF_ONE = 127 * TAIL_STEPS
_TO_BITS = 1 / math.log(2)
_BATCH = SPILL // (2 * WIDTH)


class GainTable(NamedTuple):
    """The law of a gain G. All logarithms are to base 2."""

    quantiles: np.ndarray
    """log G where the upper tail has the probability w/2³³, in the row of the float w. The lower tail's rows follow."""
    typical: np.ndarray
    """In row k, log E[G; G < t] with P(G > t) = 2^−(k + 1). The mean of 2^k gains is seldom much less."""
    lowest: float
    step: float
    """Row k of the tables below is for the threshold t with log t = `lowest` + k·`step`."""
    exceeding: np.ndarray
    """−ln P(G < t)."""
    mean_below: np.ndarray
    """log E[G | G < t]."""


class Draws(NamedTuple):
    """Where the gains of one drop's pairs come from."""

    table: GainTable
    key: int
    """The seed of all that is drawn from the table."""
    listed: np.ndarray
    """The list of `sum_gains`, if the near pairs of a large slot read their gains there, or else empty."""


# Whether a link succeeds


@compiled
def sum_gains(constants: Constants, n_slots: int, tries: int, groups: Groups, gains: Gains, spill: np.ndarray) -> None:
    """Fill in `success`, `burden` and `heard`. A vector may write into the next block's links, which come later."""
    half = constants.half_exponent
    for first_slot in range(0, n_slots, tries):
        stop_slot = min(first_slot + tries, n_slots)
        for start in range(groups.link_starts[first_slot], groups.link_starts[stop_slot], WIDTH):
            log_length, passed = log2(at_least(load(groups.length_squared, start), 1.0)), spread(0.0)
            for slot in range(first_slot, stop_slot):
                senders_start, senders_stop = groups.sender_starts[slot], groups.sender_starts[slot + 1]
                entry = start + slot - first_slot
                # log2 of 1 over the signal. A link's burden is γ/SINR, so it succeeds while that is below 1.
                weakness = log_length * half - load(gains.drawn, entry) * _TO_BITS
                if constants.has_extra_loss:
                    weakness = weakness + load(groups.link_extra, start)
                burden, n_heard = exp2(weakness + constants.log_noise_scale * half * _TO_BITS), spread(0.0)
                weakness = weakness + constants.log_stretch * half * _TO_BITS
                for first in range(senders_start, senders_stop, BLOCK):
                    senders = first, min(first + BLOCK, senders_stop)
                    part, n_in_part = _sum_block(
                        constants,
                        groups,
                        start,
                        senders,
                        weakness,
                        gains.drawn[entry + 1 + first - senders_start :],
                        spill,
                    )
                    burden, n_heard = burden + part, n_heard + n_in_part
                passed = where(burden < 1.0, passed + 1.0, passed)
                store(gains.burden, start, burden)
                store(gains.heard, start, n_heard)
            store(groups.success, start, passed / (stop_slot - first_slot))


@inlined
def _sum_block(
    constants: Constants,
    groups: Groups,
    start: int,
    senders: tuple[int, int],
    weakness: Lanes,
    drawn: np.ndarray,
    spill: np.ndarray,
) -> tuple[Lanes, Lanes]:
    """What a range of senders adds to the burden of the links from `start`, and how many of them each hears."""
    x, y, own = load(groups.link_x, start), load(groups.link_y, start), load(groups.link_sender, start)
    # What the receiver's own transmission adds to a burden. From 1 on, the link fails.
    deafening = spread(1.0 if constants.half_duplex else 0.0)
    part, n_heard = spread(0.0), spread(0.0)
    # The processor overlaps the rounds of three short loops far better than those of one long loop.
    for batch in range(senders[0], senders[1], _BATCH):
        size = min(_BATCH, senders[1] - batch)
        for index in range(size):
            distance, heard = hearing(constants, groups, x, y, own, batch + index)
            store(spill, 2 * WIDTH * index, distance)
            # A pair that is not heard adds this in place of its loudness. For the others it is negative.
            store(spill, 2 * WIDTH * index + WIDTH, where(heard, -1.0, where(distance > 0.0, 0.0, deafening)))
        for index in range(size):
            log_distance = log2(load(spill, 2 * WIDTH * index))
            gain = load(drawn, batch - senders[0] + index) * _TO_BITS
            level = weakness + gain - log_distance * constants.half_exponent
            if constants.has_extra_loss:
                level = level - extra_loss(constants, log_distance, groups.sender_backoff[np.uint64(batch + index)])
            store(spill, 2 * WIDTH * index, level)
        for place in range(0, 2 * WIDTH * size, 2 * WIDTH):
            instead = load(spill, place + WIDTH)
            part = part + where(instead < 0.0, exp2(load(spill, place)), instead)
            n_heard = where(instead < 0.0, n_heard + 1.0, n_heard)
    return part, n_heard


# A link's interference


@entry_point
def sum_pairs(
    constants: Constants, n_slots: int, groups: Groups, draws: Draws, level: np.ndarray, heard: np.ndarray
) -> None:
    """Fill in the `level` of each link's interference, which is its log2, and how many transmissions it has `heard`.

    Both have `WIDTH` entries to spare, since a vector may write past its links, into those that come later.
    """
    for slot in range(n_slots):
        for start in range(groups.link_starts[slot], groups.link_starts[slot + 1], WIDTH):
            x, y, own = load(groups.link_x, start), load(groups.link_y, start), load(groups.link_sender, start)
            link = load(LANE_NUMBERS, 0) + start
            loudest, total, n_heard = spread(SILENCE), spread(0.0), spread(0.0)
            for sender in range(groups.sender_starts[slot], groups.sender_starts[slot + 1]):
                distance, is_heard = hearing(constants, groups, x, y, own, sender)
                log_distance = log2(at_least(distance, 1.0))
                extra = extra_loss(constants, log_distance, groups.sender_backoff[np.uint64(sender)])
                loss = log_distance * constants.half_exponent + extra
                term = where(is_heard, pair_log_gains(draws, link, sender) - loss, SILENCE)
                ratio = exp2(at_most(term, loudest) - at_least(term, loudest))
                total = where(term > loudest, total * ratio + 1.0, total + ratio)
                loudest = at_least(term, loudest)
                n_heard = where(is_heard, n_heard + 1.0, n_heard)
            store(level, start, loudest + log2(total))
            store(heard, start, n_heard)


# Gains from the table


@inlined
def _scramble(words: Lanes) -> Lanes:
    """MurmurHash3's finaliser, a bijection of 32 bits. The masks make the shifts logical."""
    words = (words ^ ((words >> 16) & 0xFFFF)) * 0x85EBCA6B
    words = (words ^ ((words >> 13) & 0x7FFFF)) * 0xC2B2AE35
    return words ^ ((words >> 16) & 0xFFFF)


@inlined
def pair_log_gains(draws: Draws, links: Lanes, sender: int) -> Lanes:
    """The log G between each of these links and one sender. It is a function of the pair, so no order can matter."""
    stream = drop_stream(draws.key, 0)
    link_keys = _scramble(links + random_word(stream, LINK_KEYS, 0))
    words = _scramble(link_keys + random_word(stream, SENDER_KEYS, sender))
    tail = to_floats(words & 0x7FFFFFFF) * 2.0 + 1.0
    row = (bits_of(tail) >> _UNUSED_BITS) - _ROW_OF_ONE
    # Rounding can carry the largest words one row too far.
    row = where(row < TAIL_ROWS, row, TAIL_ROWS - 1)
    return gather(draws.table.quantiles, where(words < 0, row + TAIL_ROWS, row))


@inlined
def log_gain_exceeded(table: GainTable, probability: float) -> float:
    """The log G that is exceeded with this probability, which is below 1/2."""
    tail = max(probability * 2.0 ** (TAIL_HALVINGS + 1), 1.0)
    return table.quantiles[np.uint64((np.float32(tail).view(np.int32) >> _UNUSED_BITS) - _ROW_OF_ONE)]


@inlined
def threshold_row(table: GainTable, log_threshold: float) -> np.uint64:
    """The row of `exceeding` and `mean_below` for a threshold near this one."""
    row = (log_threshold - table.lowest) / table.step
    return np.uint64(min(max(row, 0.0), len(table.exceeding) - 1.0))
