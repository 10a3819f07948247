"""A Numba type for eight doubles that move together, so that kernels read like scalar code.

A loop over draws vectorises only until one of them needs a branch or a table. Here the vectors are explicit:
LLVM maps them onto whatever registers the processor has. Every lane runs the same instructions, so a draw's
result does not depend on which draws share its vector.

The functions exist in compiled code only. Each lowering takes Numba's (context, builder, signature, values).
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, type_callable

from abcsubsim.structures.lanes import WIDTH

# Callers leave out an intrinsic's first argument, which its own type does not show.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_INDEX = ir.IntType(32)


def type_of(name: str) -> types.Type:
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(globals()[name])


class _Vector(types.Type):
    def __init__(self, name: str, layout: ir.Type) -> None:
        super().__init__(name=name)
        self.layout = layout


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.layout)


_lanes = _Vector("lanes", _DOUBLES)
_mask = _Vector("mask", _FLAGS)
_pointer = types.CPointer(types.float64)


def _order(indices: Any) -> ir.Constant:
    indices = list(indices)
    return ir.Constant(ir.VectorType(_INDEX, len(indices)), indices)


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _Vector):
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_DOUBLES, ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, _order([0] * WIDTH))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_vector(context, builder, kind, value) for kind, value in pairs))

    return lower


def _binary(function: Any, result: _Vector, emit: Callable[..., Any], operand: _Vector = _lanes) -> None:
    def typer(left: Any, right: Any) -> _Vector | None:
        return result if operand in (left, right) else None

    type_callable(function)(lambda context: typer)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(_lowering(emit))


def _unary(function: Any, kind: _Vector, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda value: kind if value == kind else None)
    lower_builtin(function, _Vector)(_lowering(emit))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, [value])

    return emit


# Fused multiply-add is allowed, and no other liberty: NaN must still spread, to mark a draw that blew up.
_binary(operator.add, _lanes, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_binary(operator.sub, _lanes, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_binary(operator.mul, _lanes, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_binary(operator.truediv, _lanes, lambda builder, a, b: builder.fdiv(a, b))
_binary(operator.lt, _mask, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_binary(operator.gt, _mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_binary(operator.le, _mask, lambda builder, a, b: builder.fcmp_ordered("<=", a, b))
_binary(operator.ge, _mask, lambda builder, a, b: builder.fcmp_ordered(">=", a, b))
_binary(operator.and_, _mask, lambda builder, a, b: builder.and_(a, b), _mask)
_binary(operator.or_, _mask, lambda builder, a, b: builder.or_(a, b), _mask)
_unary(operator.invert, _mask, lambda builder, a: builder.xor(a, _FLAGS([1] * WIDTH)))
_unary(operator.neg, _lanes, lambda builder, a: builder.fneg(a))


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _lanes(value), _lowering(lambda builder, lanes: lanes)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _lanes(mask, chosen, otherwise), _lowering(lambda builder, *values: builder.select(*values))


@intrinsic
def at_most(typing: Any, value: Any, bound: Any) -> Any:
    """The smaller of the two; `bound` where `value` is NaN."""
    return _lanes(value, bound), _lowering(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@intrinsic
def at_least(typing: Any, value: Any, bound: Any) -> Any:
    """The larger of the two; `bound` where `value` is NaN."""
    return _lanes(value, bound), _lowering(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    return _lanes(value), _lowering(_llvm("fabs"))


@intrinsic
def root(typing: Any, value: Any) -> Any:
    return _lanes(value), _lowering(_llvm("sqrt"))


@intrinsic
def floor(typing: Any, value: Any) -> Any:
    return _lanes(value), _lowering(_llvm("floor"))


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """An integer whose bit k is set where lane k is true."""

    def emit(builder: Any, flags: Any) -> Any:
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), _lowering(emit)


@intrinsic
def lowest_lane(typing: Any, pending: Any) -> Any:
    """The first lane that is set in the result of `bits`."""
    return types.int64(pending), lambda context, builder, _, values: builder.cttz(values[0], cgutils.true_bit)


@intrinsic
def lane_of(typing: Any, lanes: Any, lane: Any) -> Any:
    return types.float64(lanes, types.int64), lambda context, builder, _, v: builder.extract_element(*v)


@intrinsic
def binary_exponent(typing: Any, value: Any) -> Any:
    """⌊log₂ value⌋ of a positive number."""

    def emit(builder: Any, lanes: Any) -> Any:
        biased = builder.lshr(builder.bitcast(lanes, _BITS), _BITS([52] * WIDTH))
        exponent = builder.sub(builder.trunc(biased, ir.VectorType(_INDEX, WIDTH)), _order([1023] * WIDTH))
        return builder.sitofp(exponent, _DOUBLES)

    return _lanes(value), _lowering(emit)


@intrinsic
def power_of_two(typing: Any, whole: Any) -> Any:
    """2 to a whole power between -1022 and 1023."""

    def emit(builder: Any, lanes: Any) -> Any:
        biased = builder.add(builder.fptosi(lanes, ir.VectorType(_INDEX, WIDTH)), _order([1023] * WIDTH))
        return builder.bitcast(builder.shl(builder.zext(biased, _BITS), _BITS([52] * WIDTH)), _DOUBLES)

    return _lanes(whole), _lowering(emit)


@intrinsic
def address(typing: Any, array: Any) -> Any:
    """The start of a contiguous array of doubles. The caller keeps the array alive."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(signature.args[0])(context, builder, values[0]).data

    return _pointer(array), lower


@intrinsic
def shifted(typing: Any, pointer: Any, doubles: Any) -> Any:
    return _pointer(pointer, types.int64), lambda context, builder, _, v: builder.gep(v[0], [v[1]])


def _row(builder: Any, pointer: Any, row: Any) -> Any:
    start = builder.gep(pointer, [builder.mul(row, row.type(WIDTH))])
    return builder.bitcast(start, _DOUBLES.as_pointer())


@intrinsic
def get(typing: Any, pointer: Any, row: Any) -> Any:
    """One row of memory that is laid out as (rows, WIDTH)."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(builder, *values), align=8)

    return _lanes(pointer, types.int64), lower


@intrinsic
def put(typing: Any, pointer: Any, row: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row(builder, values[0], values[1]), align=8)
        return context.get_dummy_value()

    return types.void(pointer, types.int64, _lanes), lower


@intrinsic
def put_offsets(typing: Any, pointer: Any, row: Any, whole: Any) -> Any:
    """Store whole numbers in a row, as integers for `get_cubics`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        offsets = builder.fptosi(values[2], ir.VectorType(_INDEX, WIDTH))
        builder.store(
            offsets, builder.bitcast(_row(builder, *values[:2]), offsets.type.as_pointer()), align=8
        )
        return context.get_dummy_value()

    return types.void(pointer, types.int64, _lanes), lower


@intrinsic
def get_cubics(typing: Any, table: Any, pointer: Any, row: Any) -> Any:
    """For each lane, the four doubles at its offset into `table`, as four vectors.

    Eight short loads and a transpose beat four hardware gathers.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = builder.bitcast(_row(builder, *values[1:]), _INDEX.as_pointer())
        offsets = (builder.load(builder.gep(stored, [_INDEX(lane)])) for lane in range(WIDTH))
        four = ir.VectorType(ir.DoubleType(), 4).as_pointer()
        rows = [builder.load(builder.bitcast(builder.gep(values[0], [at]), four), align=8) for at in offsets]

        def mix(left: Any, right: Any, order: Any) -> Any:
            return builder.shuffle_vector(left, right, _order(order))

        pairs = [mix(rows[k], rows[k + 1], range(8)) for k in range(0, WIDTH, 2)]
        columns = []
        for first in (0, 2):
            order = [first + column + 4 * row for column in (0, 1) for row in range(4)]
            low, high = mix(pairs[0], pairs[1], order), mix(pairs[2], pairs[3], order)
            columns += [
                mix(low, high, [0, 1, 2, 3, 8, 9, 10, 11]),
                mix(low, high, [4, 5, 6, 7, 12, 13, 14, 15]),
            ]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_lanes, 4)(table, pointer, types.int64), lower
