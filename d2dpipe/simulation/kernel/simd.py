"""SIMD vectors of `WIDTH` float32 or int32 as a numba type, with Python's operators, logarithms and powers.

The kernel's loops are too short for the compiler to vectorise well by itself. LLVM maps these vectors onto whatever
registers the processor has. A scalar operand fills every lane.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.polynomial import Chebyshev, Polynomial

from d2dpipe.simulation.kernel.jit import inlined
from d2dpipe.simulation.kernel.workspace import WIDTH

Lanes: TypeAlias = Any
"""In annotations: a vector, which exists only in compiled code."""
LANE_NUMBERS = np.arange(WIDTH, dtype=np.int32)


class _LanesType(types.Type):
    def __init__(self, scalar: Any) -> None:
        self.scalar = scalar
        super().__init__(f"lanes({scalar})")


_FLOATS, _INTS, _FLAGS = _LanesType(types.float32), _LanesType(types.int32), _LanesType(types.boolean)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.scalar).get_value_type(), WIDTH))


def _kind_among(*operands: Any) -> Any:
    kinds = {operand for operand in operands if isinstance(operand, _LanesType)}
    return kinds.pop() if len(kinds) == 1 else None


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, kind: _LanesType) -> Any:
    if given == kind:
        return value
    blank = ir.Constant(context.get_value_type(kind), ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, given, kind.scalar), ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _define(function: Callable[..., Any], on_floats: Any, on_ints: Any, gives: _LanesType | None = None) -> None:
    """Teach numba a function of two operands, given how to emit it for float and for integer lanes."""

    @type_callable(function)
    def infer(_context: Any) -> Any:
        return lambda left, right: _kind_among(left, right) and (gives or _kind_among(left, right))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _kind_among(*signature.args)
        operands = [_as_lanes(context, builder, *pair, kind) for pair in zip(values, signature.args, strict=True)]
        return (on_floats if kind == _FLOATS else on_ints)(builder, *operands)

    for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *operands)(lower)


def _fusable(instruction: str) -> Any:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=["contract"])


def _define_comparison(function: Callable[..., Any], symbol: str) -> None:
    _define(
        function,
        lambda builder, left, right: builder.fcmp_ordered(symbol, left, right),
        lambda builder, left, right: builder.icmp_signed(symbol, left, right),
        gives=_FLAGS,
    )


_define(operator.add, _fusable("fadd"), ir.IRBuilder.add)
_define(operator.sub, _fusable("fsub"), ir.IRBuilder.sub)
_define(operator.mul, _fusable("fmul"), ir.IRBuilder.mul)
_define(operator.truediv, ir.IRBuilder.fdiv, None)
_define(operator.and_, None, ir.IRBuilder.and_)
_define(operator.or_, None, ir.IRBuilder.or_)
_define(operator.xor, None, ir.IRBuilder.xor)
_define(operator.lshift, None, ir.IRBuilder.shl)
_define(operator.rshift, None, ir.IRBuilder.ashr)
_define_comparison(operator.lt, "<")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ne, "!=")


def _conversion(source: _LanesType, target: _LanesType, instruction: str) -> Any:
    @intrinsic
    def convert(_typing: Any, _lanes: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(values[0], context.get_value_type(target))

        return target(source), emit

    return convert


to_floats = _conversion(_INTS, _FLOATS, "sitofp")
to_ints = _conversion(_FLOATS, _INTS, "fptosi")
bits_of = _conversion(_FLOATS, _INTS, "bitcast")
from_bits = _conversion(_INTS, _FLOATS, "bitcast")


@intrinsic
def spread(_typing: Any, value: Any) -> Any:
    """spread(value): the number in every lane."""
    kind = _FLOATS if isinstance(value, types.Float) else _INTS
    return kind(value), lambda context, builder, _, values: _as_lanes(context, builder, values[0], value, kind)


@intrinsic
def where(_typing: Any, _flags: Any, chosen: Any, otherwise: Any) -> Any:
    """where(flags, chosen, otherwise), as in NumPy. One of the two may be a scalar."""
    kind = _kind_among(chosen, otherwise)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], (chosen, otherwise), strict=True)
        return builder.select(values[0], *(_as_lanes(context, builder, *pair, kind) for pair in pairs))

    return kind(_FLAGS, chosen, otherwise), emit


@intrinsic
def least(_typing: Any, _lanes: Any) -> Any:
    """least(lanes): the smallest of the integers."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        prototype = ir.FunctionType(ir.IntType(32), [values[0].type])
        reduction = cgutils.get_or_insert_function(builder.module, prototype, f"llvm.vector.reduce.smin.v{WIDTH}i32")
        return builder.call(reduction, values)

    return types.int32(_INTS), emit


@intrinsic
def any_of(_typing: Any, _flags: Any) -> Any:
    """any_of(flags): whether one of them is true."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        mask = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], mask), mask(0))

    return types.boolean(_FLAGS), emit


def _address(context: Any, builder: Any, array: Any, values: Any) -> Any:
    fields = context.make_array(array)(context, builder, values[0])
    if context.enable_boundscheck:
        for offset in (0, WIDTH - 1):
            cgutils.do_boundscheck(context, builder, builder.add(values[1], values[1].type(offset)), fields.nitems)
    vector = context.get_value_type(_LanesType(array.dtype))
    return builder.bitcast(builder.gep(fields.data, [values[1]]), vector.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, _start: Any) -> Any:
    """load(array, start): array[start : start + WIDTH]."""
    kind = _LanesType(array.dtype)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values), align=4, typ=context.get_value_type(kind))

    return kind(array, types.intp), emit


@intrinsic
def store(_typing: Any, array: Any, _start: Any, _lanes: Any) -> Any:
    """store(array, start, lanes): array[start : start + WIDTH] = lanes."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _LanesType(array.dtype)), emit


@intrinsic
def gather(_typing: Any, array: Any, _indices: Any) -> Any:
    """gather(array, indices): array[indices]."""
    kind = _LanesType(array.dtype)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        fields = context.make_array(array)(context, builder, values[0])
        gathered = ir.Constant(context.get_value_type(kind), ir.Undefined)
        for lane in map(ir.IntType(32), range(WIDTH)):
            index = builder.zext(builder.extract_element(values[1], lane), fields.nitems.type)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, index, fields.nitems)
            gathered = builder.insert_element(gathered, builder.load(builder.gep(fields.data, [index])), lane)
        return gathered

    return kind(array, _INTS), emit


# Distances, logarithms and powers. Unless rough, they are good to a few units in the last place.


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


@inlined
def extent(coordinates: np.ndarray, first: int, stop: int) -> tuple[int, int]:
    """The least and the greatest of these entries."""
    low = high = spread(coordinates[np.uint64(first)])
    for start in range(first, stop, WIDTH):
        values = where(load(LANE_NUMBERS, 0) < stop - start, load(coordinates, start), low)
        low, high = where(values < low, values, low), where(values > high, values, high)
    # Flipping every bit reverses the order of integers.
    return least(low), ~least(high ^ -1)
