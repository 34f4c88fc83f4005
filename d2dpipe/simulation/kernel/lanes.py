"""Vectors of `WIDTH` float32 or int32 as a numba type, with Python's operators. A scalar operand fills every lane.

The kernel's loops are too short for the compiler to vectorise well by itself. LLVM maps these vectors onto whatever
registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from d2dpipe.simulation.kernel.records import WIDTH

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
