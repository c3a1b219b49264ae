"""Sixteen numbers that compiled code treats as one: explicit SIMD, which Numba lacks.

    for k in range(0, count, LANES):
        store(out, k, where(load(x, k) < 0, 0, 2 * load(x, k)))

Operators act lane by lane, and a plain number beside lanes takes their type. Each operation is a
generic LLVM vector instruction, which LLVM fits to the processor's registers, whatever their width.
Nothing checks bounds, so an array needs room for a whole last vector.

An `intrinsic` is called without its first argument. Its body gets the types of the others, and
returns its signature and a function that emits the code.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba.extending
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from simulator._core.state import LANES

Lanes: TypeAlias = Any  # These values exist only in compiled code.

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.extending.intrinsic
_INT32 = ir.IntType(32)


class _LanesOf(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesOf)
class _Vector(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesOf) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


_MASK = _LanesOf(types.boolean)


@numba.extending.lower_cast(types.Number, _LanesOf)
def _broadcast(context: Any, builder: Any, kind: Any, to: _LanesOf, number: Any) -> Any:
    number = context.cast(builder, number, kind, to.dtype)
    first = builder.insert_element(context.get_value_type(to)(None), number, _INT32(0))
    return _shuffle(builder, first, [0] * LANES)


def _shuffle(builder: Any, vector: Any, places: Any) -> Any:
    """The elements at these places. A place just past the last gives zero."""
    order = ir.VectorType(_INT32, LANES)(list(places))
    return builder.shuffle_vector(vector, vector.type(None), order)


def _call(builder: Any, name: str, result: Any, *values: Any, **flags: Any) -> Any:
    """Call one of LLVM's own functions, whose last argument is lanes of floats."""
    name = f"llvm.{name}.v{LANES}{values[-1].type.element.intrinsic_name}"
    signature = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, values, **flags)


def _common(*kinds: Any) -> _LanesOf | None:
    """The one type of lanes among these, if the others are plain numbers."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number)}
    kind = found.pop() if len(found) == 1 else None
    return kind if isinstance(kind, _LanesOf) else None


def _define(functions: list[Any], on_floats: str, on_signed: str, on_unsigned: str) -> None:
    """Make an operator work on lanes, given LLVM's name for it on each kind of number, if any."""
    compares = on_floats.startswith(("<", ">"))

    def result(left: Any, right: Any) -> _LanesOf | None:
        kind = _common(left, right)
        return _MASK if kind and compares else kind

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind: Any = _common(*signature.args)
        left, right = (
            context.cast(builder, value, given, kind)
            for value, given in zip(values, signature.args, strict=True)
        )
        if isinstance(kind.dtype, types.Float):
            name, compare = on_floats, builder.fcmp_ordered
        elif getattr(kind.dtype, "signed", False):
            name, compare = on_signed, builder.icmp_signed
        else:
            name, compare = on_unsigned, builder.icmp_unsigned
        return compare(name, left, right) if compares else getattr(builder, name)(left, right)

    for function in functions:
        type_callable(function)(lambda _: result)
        for pair in (_LanesOf, _LanesOf), (_LanesOf, types.Number), (types.Number, _LanesOf):
            lower_builtin(function, *pair)(emit)


_define([operator.add, operator.iadd], "fadd", "add", "add")
_define([operator.sub, operator.isub], "fsub", "sub", "sub")
_define([operator.mul], "fmul", "mul", "mul")
_define([operator.truediv], "fdiv", "", "")
_define([operator.and_], "", "and_", "and_")
_define([operator.or_], "", "or_", "or_")
_define([operator.xor], "", "xor", "xor")
_define([operator.lshift], "", "shl", "shl")
_define([operator.rshift], "", "ashr", "lshr")
_define([operator.lt], "<", "<", "<")
_define([operator.le], "<=", "<=", "<=")
_define([operator.gt], ">", ">", ">")
_define([operator.ge], ">=", ">=", ">=")


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = context.get_value_type(_LanesOf(kind.dtype))
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]`, of a contiguous array."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return _LanesOf(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """Set `array[start : start + LANES]` to lanes of its own type, or to a plain number."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        lanes = context.cast(builder, values[2], value, _LanesOf(array.dtype))
        builder.store(lanes, _address(context, builder, array, *values[:2]), align=1)

    return types.none(array, types.intp, value), emit


@intrinsic
def gather(_: Any, array: Any, places: Any, start: Any) -> Any:
    """`array[places[start : start + LANES]]`, for unsigned places.

    It loads them one by one, which on many processors is faster than their own instruction.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        first = context.make_array(places)(context, builder, values[1]).data
        lanes = context.get_value_type(signature.return_type)(None)
        for lane in range(LANES):
            place = builder.load(builder.gep(builder.gep(first, [values[2]]), [_INT32(lane)]))
            value = builder.load(builder.gep(data, [builder.zext(place, values[2].type)]))
            lanes = builder.insert_element(lanes, value, _INT32(lane))
        return lanes

    return _LanesOf(array.dtype)(array, places, types.intp), emit


@intrinsic
def full(_: Any, number: Any) -> Any:
    """This number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], number, signature.return_type)

    return _LanesOf(number)(number), emit


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where the mask holds, and `other` elsewhere. One may be a number."""
    kind: Any = _common(chosen, other)
    return kind(_MASK, kind, kind), lambda _, builder, __, values: builder.select(*values)


@intrinsic
def convert(_: Any, lanes: Any, to: Any) -> Any:
    """The values of int32 as float32, or of float32 as float64 or (truncated) as int32."""
    name = {
        (types.int32, types.float32): "sitofp",
        (types.float32, types.int32): "fptosi",
        (types.float32, types.float64): "fpext",
    }[lanes.dtype, to.dtype]
    return _LanesOf(to.dtype)(lanes, to), _cast_by(name)


@intrinsic
def view(_: Any, lanes: Any, to: Any) -> Any:
    """The same bits, read as another type of the same size."""
    return _LanesOf(to.dtype)(lanes, to), _cast_by("bitcast")


def _cast_by(name: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, name)(values[0], context.get_value_type(signature.return_type))

    return emit


@intrinsic
def halves(_: Any, lanes: Any) -> Any:
    """The low and the high 32 bits of each 64-bit lane, on a little-endian processor."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = builder.bitcast(values[0], ir.VectorType(_INT32, 2 * LANES))
        both = [_shuffle(builder, words, range(half, 2 * LANES, 2)) for half in (0, 1)]
        return context.make_tuple(builder, signature.return_type, both)

    return types.UniTuple(_LanesOf(types.uint32), 2)(lanes), emit


def _lane_by_lane(name: str) -> Callable[..., Any]:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, name, values[0].type, values[0])

    return intrinsic(lambda _, lanes: (lanes(lanes), emit))


absolute, trunc, rint = _lane_by_lane("fabs"), _lane_by_lane("trunc"), _lane_by_lane("rint")


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of lanes of floats, in any order. For whole numbers, every order gives the same."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = values[0].type.element
        return _call(builder, "vector.reduce.fadd", kind, kind(-0.0), *values, fastmath=["reassoc"])

    return lanes.dtype(lanes), emit


@intrinsic
def least(_: Any, lanes: Any) -> Any:
    """The least of lanes of floats, of which none is NaN."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = values[0].type.element
        return _call(builder, "vector.reduce.fmin", kind, *values, fastmath=["nnan"])

    return lanes.dtype(lanes), emit


@intrinsic
def running_total(_: Any, lanes: Any) -> Any:
    """The cumulative sums of lanes of integers, and the last of them (Hillis and Steele's scan)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, reach = values[0], 1
        while reach < LANES:
            earlier = _shuffle(builder, sums, [*[LANES] * reach, *range(LANES - reach)])
            sums, reach = builder.add(sums, earlier), 2 * reach
        last = builder.extract_element(sums, _INT32(LANES - 1))
        return context.make_tuple(builder, signature.return_type, [sums, last])

    return types.Tuple([lanes, lanes.dtype])(lanes), emit


@intrinsic
def as_bits(_: Any, mask: Any) -> Any:
    """A mask as an integer, whose lowest bit is the first lane."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_MASK), emit


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    """How many bits of an integer are set."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(*values)
