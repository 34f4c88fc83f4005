"""The gains of pairs, drawn in the kernel from a table of their law. All logarithms are to base 2."""

from typing import NamedTuple

import numpy as np

from d2dpipe.simulation.kernel.jit import inlined
from d2dpipe.simulation.kernel.lanes import Lanes, bits_of, gather, to_floats, where
from d2dpipe.simulation.kernel.streams import LINK_KEYS, SENDER_KEYS, drop_stream, random_word

SILENCE = -1e30
"""The logarithm of no power at all."""
TAIL_STEPS = 256
"""Rows of `GainTable.quantiles` for each halving of a tail's probability. They are the top bits of a float's digits."""
TAIL_HALVINGS = 32
TAIL_ROWS = TAIL_STEPS * TAIL_HALVINGS

_UNUSED_BITS = 23 - 8
_ROW_OF_ONE = 127 * TAIL_STEPS


class GainTable(NamedTuple):
    """The law of a gain G."""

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
    """The list of `drawn_gains.py`, if the near pairs of a large slot read their gains there, or else empty."""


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
