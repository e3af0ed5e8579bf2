"""Arithmetic on four neighbouring numbers at once, as the processor's vector instructions do it.

The compiler's own vectorising is switched off, since it slows the many loops that are only a few elements long. The
few long ones use this instead. Uncompiled, the lanes are a NumPy array, and the results are the same to the bit.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from continuation.common.arrays import Floats
from continuation.numerics.jit.compiling import OPTIONS, compiled_as

LANES = 4

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANE_NUMBER = ir.IntType(32)
_ALIGNMENT = 8  # bytes: the lanes may start at any number of an array


def load(vector: Floats, start: int) -> Any:
    """The lanes from `start` on, of a contiguous vector. They can be added, subtracted and multiplied."""
    return vector[start : start + LANES].copy()


def store(vector: Floats, start: int, lanes: Any) -> None:
    vector[start : start + LANES] = lanes


def spread(number: float) -> Any:
    """One number in every lane."""
    return number


def total(lanes: Any) -> float:
    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_TYPE = _Lanes()


@register_model(_Lanes)
class _InARegister(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, _VECTOR)


def _is_real_vector(vector: Any) -> bool:
    return isinstance(vector, types.Array) and (vector.dtype, vector.ndim, vector.layout) == (types.float64, 1, "C")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(cgutils.gep_inbounds(builder, data, arguments[1]), _VECTOR.as_pointer())


@intrinsic
def _load(_: Any, vector: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=_ALIGNMENT)

    return (_TYPE(vector, types.intp), generate) if _is_real_vector(vector) else None


@intrinsic
def _store(_: Any, vector: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=_ALIGNMENT)
        return context.get_dummy_value()

    return (types.none(vector, types.intp, _TYPE), generate) if _is_real_vector(vector) else None


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            lanes = builder.insert_element(lanes, arguments[0], _LANE_NUMBER(lane))
        return lanes

    return _TYPE(types.float64), generate


@intrinsic
def _total(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, c, d = (builder.extract_element(arguments[0], _LANE_NUMBER(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return types.float64(_TYPE), generate


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _TYPE(_TYPE, _TYPE), generate

    overload(operation, jit_options=OPTIONS)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _TYPE else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
compiled_as(load, _load)
compiled_as(store, _store)
compiled_as(spread, _spread)
compiled_as(total, _total)
