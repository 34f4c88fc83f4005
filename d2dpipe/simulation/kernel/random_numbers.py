"""Random numbers as a function of seed, drop, purpose and index. There is no state, so no order of work can matter."""

from typing import TypeAlias

import numpy as np

from d2dpipe.simulation.kernel.jit import inlined

Stream: TypeAlias = tuple[np.uint64, np.uint64]

MARKS, POSITIONS, LEVELS, SHUFFLE, GROUPING, ACTIVITY, WILLINGNESS = range(7)
LINK_KEYS, SENDER_KEYS, LOUD_PAIRS = range(7, 10)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(word: np.uint64) -> np.uint64:
    """SplitMix64's output function, a bijection."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def drop_stream(seed: int, drop: int) -> Stream:
    """A 128-bit key. It is a Feistel permutation of the pair, so no two pairs share one."""
    left = _mix(np.uint64(seed) + _GOLDEN)
    right = np.uint64(drop) ^ _mix(left + _GOLDEN)
    left ^= _mix(right + _GOLDEN)
    return left, right ^ _mix(left + _GOLDEN)


@inlined
def random_word(stream: Stream, purpose: int, index: int) -> np.uint64:
    """64 bits. The second round keeps two streams unrelated even where their counters overlap."""
    return _mix(_mix(stream[0] + np.uint64((purpose << 40) + index) * _GOLDEN) ^ stream[1])


@inlined
def happens(stream: Stream, purpose: int, index: int, probability: float) -> bool | np.bool:
    """True with this probability. A certain event costs no random number."""
    return probability >= 1 or np.int64(random_word(stream, purpose, index) >> np.uint64(11)) < probability * 2.0**53


@inlined
def random_below(stream: Stream, purpose: int, index: int, count: int) -> np.int64:
    """Uniform on 0 to `count` − 1, for a count below 2^22."""
    return np.int64(((random_word(stream, purpose, index) >> np.uint64(22)) * np.uint64(count)) >> np.uint64(42))
