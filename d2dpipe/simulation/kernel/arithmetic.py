"""Distances, logarithms and powers of lanes. Unless rough, they are good to a few units in the last place."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from d2dpipe.simulation.kernel.jit import inlined
from d2dpipe.simulation.kernel.lanes import Lanes, bits_of, from_bits, least, spread, to_floats, where


def _fitted(function: Callable[[np.ndarray], np.ndarray], degree: int, low: float, high: float) -> tuple[float, ...]:
    """Coefficients, highest first, of a nearly minimax polynomial."""
    series = Chebyshev.interpolate(function, degree, domain=[low, high]).convert(kind=Polynomial)
    return tuple(float(np.float32(coefficient)) for coefficient in series.coef[::-1])


def _log2_series(degree: int) -> tuple[float, ...]:
    """The polynomial for log2(1 + x)/x, with 1 + x between √½ and √2."""
    return _fitted(lambda x: np.log2(1 + x) / x, degree, 0.5**0.5 - 1, 2**0.5 - 1)


def _exp2_series(degree: int) -> tuple[float, ...]:
    """The polynomial for (2^x − 1)/x, with x between −½ and ½."""
    return _fitted(
        lambda x: np.log(2) * np.exp2(x / 2) * np.sinc(1j * x * np.log(2) / (2 * np.pi)).real, degree, -0.5, 0.5
    )


_LOG2, _ROUGH_LOG2 = _log2_series(7), _log2_series(3)
_EXP2, _ROUGH_EXP2 = _exp2_series(4), _exp2_series(2)
_MANTISSA_BITS = 23
_ROOT_HALF_BITS = int(np.float32(0.5**0.5).view(np.int32))
# Adding this rounds a float32 to a whole number and leaves that number in the low bits.
_ROUNDER = 1.5 * 2**_MANTISSA_BITS
# Results stay clear of infinity and of subnormal numbers, which are slow.
_LARGEST_EXPONENT = 60.0


@inlined
def distance_squared(x: Lanes, y: Lanes, other_x: Lanes, other_y: Lanes) -> Lanes:
    """The differences are exact, and their overflow is the shorter way round the torus."""
    across, up = to_floats(x - other_x), to_floats(y - other_y)
    return across * across + up * up


@inlined
def at_least(values: Lanes, floor: Lanes) -> Lanes:
    """The larger, lane by lane."""
    return where(values > floor, values, floor)


@inlined
def at_most(values: Lanes, ceiling: Lanes) -> Lanes:
    """The smaller, lane by lane."""
    return where(values < ceiling, values, ceiling)


@inlined
def greatest(values: Lanes) -> float:
    """The largest of floats that are not negative. These sort as their bits do."""
    return float(np.int32(-least(0 - bits_of(values))).view(np.float32))


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    value = spread(coefficients[0])
    for index in range(1, len(coefficients)):
        value = value * x + coefficients[index]
    return value


@inlined
def _log2(values: Lanes, series: tuple[float, ...]) -> Lanes:
    exponent = (bits_of(values) - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    excess = from_bits(bits_of(values) - (exponent << _MANTISSA_BITS)) - 1.0
    return excess * _polynomial(series, excess) + to_floats(exponent)


@inlined
def _exp2(exponents: Lanes, series: tuple[float, ...]) -> Lanes:
    clipped = at_least(at_most(exponents, _LARGEST_EXPONENT), -_LARGEST_EXPONENT)
    rounded = clipped + _ROUNDER
    rest = clipped - (rounded - _ROUNDER)
    return from_bits(bits_of(rest * _polynomial(series, rest) + 1.0) + (bits_of(rounded) << _MANTISSA_BITS))


@inlined
def log2(values: Lanes) -> Lanes:
    """Of positive numbers; 0 gives −127."""
    return _log2(values, _LOG2)


@inlined
def exp2(exponents: Lanes) -> Lanes:
    """2^x, with x clipped to ±60."""
    return _exp2(exponents, _EXP2)


@inlined
def rough_log2(values: Lanes) -> Lanes:
    """A quicker `log2`, which errs by up to 0.0002 either way."""
    return _log2(values, _ROUGH_LOG2)


@inlined
def rough_exp2(exponents: Lanes) -> Lanes:
    """A quicker `exp2`, which errs by up to 0.02% either way."""
    return _exp2(exponents, _ROUGH_EXP2)


@inlined
def power(bases: Lanes, exponent: float) -> Lanes:
    """Clipped to 2^±60."""
    return exp2(log2(bases) * exponent)
