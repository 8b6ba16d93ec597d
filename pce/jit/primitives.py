"""Machine operations that numba does not expose. Only compiled code can call them, on the arrays of a `Struct`.

The vector operations work on `LANES` consecutive integers and speak in bit masks, bit i for lane i. They are plain
LLVM vectors, which become whatever the processor has.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8
BITS_AT_ONCE = 56

# Makes a 64-bit integer of a narrower one or of a literal. Numba compiles a step anew for each type that it is given.
wide = cast(Callable[[Any], int], np.int64)
# The same for a literal True or False.
flag = cast(Callable[[bool], bool], np.bool_)

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, LANES)
_MASK = ir.IntType(LANES)


def _primitive(arity: int) -> Callable[[Callable[..., Any]], Callable[..., int]]:
    """Make an intrinsic of a function that emits its code. Numbers arrive as 64-bit integers, and one is returned."""

    def define(emit: Callable[..., Any]) -> Callable[..., int]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            result = emit(builder, *arguments)
            return _WORD(0) if result is None else result

        def typed(*given: Any) -> Any:
            return types.int64(*(kind if isinstance(kind, types.CPointer) else types.int64 for kind in given)), generate

        # Numba reads the number of arguments from the signature.
        typers = {
            1: lambda context, a: typed(a),
            2: lambda context, a, b: typed(a, b),
            3: lambda context, a, b, c: typed(a, b, c),
            4: lambda context, a, b, c, d: typed(a, b, c, d),
        }
        return cast(Callable[..., int], intrinsic(typers[arity]))

    return define


@_primitive(1)
def lowest_bit(builder: Any, word: Any) -> Any:
    """The position of the lowest set bit, or 64."""
    return builder.cttz(word, ir.IntType(1)(0))


@_primitive(3)
def choose(builder: Any, condition: Any, when_true: Any, when_false: Any) -> Any:
    """One of two numbers, without a branch: for conditions that the processor cannot predict."""
    choice = builder.select(builder.icmp_signed("!=", condition, _WORD(0)), when_true, when_false)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


@_primitive(2)
def bits_from(builder: Any, data: Any, position: Any) -> Any:
    """At least `BITS_AT_ONCE` bits from a bit position on. The array of words must end with a spare one."""
    start = builder.gep(builder.bitcast(data, ir.IntType(8).as_pointer()), [builder.lshr(position, _WORD(3))])
    word = builder.load(builder.bitcast(start, _WORD.as_pointer()), align=1)
    return builder.lshr(word, builder.and_(position, _WORD(7)))


@_primitive(2)
def is_published(builder: Any, flags: Any, index: Any) -> Any:
    """Read a flag. If it is set, so is everything that its thread wrote before `publish`."""
    return builder.zext(builder.load_atomic(builder.gep(flags, [index]), "acquire", 1), _WORD)


@_primitive(2)
def publish(builder: Any, flags: Any, index: Any) -> None:
    """Set a flag for other threads."""
    builder.store_atomic(ir.IntType(8)(1), builder.gep(flags, [index]), "release", 1)


@_primitive(4)
def pairs_at_most(builder: Any, data: Any, start: Any, first: Any, second: Any) -> Any:
    """The lanes where the vector at `start` is at most `first` and the one after it at most `second`."""
    return _compare_pairs(builder, "<=", data, start, first, second)


@_primitive(4)
def pairs_at_least(builder: Any, data: Any, start: Any, first: Any, second: Any) -> Any:
    """The lanes where the vector at `start` is at least `first` and the one after it at least `second`."""
    return _compare_pairs(builder, ">=", data, start, first, second)


@_primitive(4)
def set_lanes(builder: Any, data: Any, start: Any, mask: Any, value: Any) -> None:
    """Write the value to the lanes in the mask."""
    pointer = _vector_at(builder, data, start)
    lanes = builder.bitcast(builder.trunc(mask, _MASK), ir.VectorType(ir.IntType(1), LANES))
    builder.store(builder.select(lanes, _splat(builder, value), builder.load(pointer, align=8)), pointer, align=8)


def _compare_pairs(builder: Any, relation: str, data: Any, start: Any, first: Any, second: Any) -> Any:
    holds = [
        builder.icmp_signed(relation, builder.load(_vector_at(builder, data, at), align=8), _splat(builder, value))
        for at, value in ((start, first), (builder.add(start, _WORD(LANES)), second))
    ]
    return builder.zext(builder.bitcast(builder.and_(*holds), _MASK), _WORD)


def _vector_at(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _splat(builder: Any, value: Any) -> Any:
    lane = ir.IntType(32)
    one = builder.insert_element(_VECTOR(ir.Undefined), value, lane(0))
    return builder.shuffle_vector(one, _VECTOR(ir.Undefined), ir.VectorType(lane, LANES)([0] * LANES))
