"""The two ways in which lanes come from memory: from a stack of like problems, or from along one vector.

A small model's arithmetic is slow to do one point at a time: each operation waits for the last, and for its indices.
So where many points get the same treatment, as Newton's starts and a cycle's intervals do, they share a stack.
"""

import math
import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload_attribute,
    register_model,
    typeof_impl,
    unbox,
)
from numba.np.arrayobj import make_view

from continuation.common.arrays import Floats
from continuation.numerics.jit.compiling import OPTIONS, compiled_as
from continuation.numerics.jit.lanes import LanesOf, Number

STACKED = 8  # problems in a stack; two of the processor's vectors, so that one is worked on while the other waits
NEIGHBOURS = 4  # numbers that are taken at once from along a vector

_NUMBER_BYTES, _CACHE_LINE = 8, 64


class Stack(np.ndarray):
    """An array whose entries are lanes. Its `shape` ends with their number.

    Its indices are whole numbers. Compiled code does not count a negative one from the end.
    """

    __numba_array_subtype_dispatch__ = True  # or Numba would remember its type as that of all arrays of its shape

    @property
    def numbers(self) -> Floats:
        """The same as a plain array, whose last index is the lane."""
        return self.view(np.ndarray)

    def __getitem__(self, index: Any) -> Any:
        part = self.numbers[index]
        return part.view(Stack) if part.ndim > 1 else part.copy()  # an entry is a value, and not a view

    def __setitem__(self, index: Any, value: Any) -> None:
        self.numbers[index] = value


def make_stack(*shape: int) -> Stack:
    """Of zeros. Each entry has a cache line to itself."""
    count = math.prod(shape) * STACKED
    room = np.zeros(count + STACKED)
    first = -room.ctypes.data % _CACHE_LINE // _NUMBER_BYTES
    return room[first : first + count].reshape(*shape, STACKED).view(Stack)


def stacks_for(count: int) -> int:
    """How many it takes to hold so many problems."""
    return -(-count // STACKED)


def load(vector: Floats, start: int) -> Number:
    """The neighbours from `start` on, of a contiguous vector."""
    return vector[start : start + NEIGHBOURS].copy()


def store(vector: Floats, start: int, lanes: Number) -> None:
    vector[start : start + NEIGHBOURS] = lanes


# The rest teaches these to Numba.

_ENTRY, _NEIGHBOURS = LanesOf(types.float64, STACKED), LanesOf(types.float64, NEIGHBOURS)


class StackType(types.Type):
    def __init__(self, axes: int) -> None:
        self.axes, self.numbers = axes, types.Array(types.float64, axes + 1, "C")
        super().__init__(f"stack of {axes} axes")


@register_model(StackType)
class _AroundAnArray(models.StructModel):
    def __init__(self, manager: Any, stack: StackType) -> None:
        super().__init__(manager, stack, [("numbers", stack.numbers)])


typeof_impl.register(Stack, lambda value, context: StackType(value.ndim - 1))
make_attribute_wrapper(StackType, "numbers", "numbers")
overload_attribute(StackType, "shape", jit_options=OPTIONS)(lambda stack: lambda stack: stack.numbers.shape)


@unbox(StackType)
def _unbox(stack: StackType, python_object: Any, call: Any) -> Any:
    native = call.unbox(stack.numbers, python_object)
    return NativeValue(cgutils.pack_struct(call.builder, [native.value]), is_error=native.is_error)


def _indexed(stack: Any, index: Any) -> Any:
    """The type of an entry, or of a part that has several."""
    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    if not (isinstance(stack, StackType) and all(isinstance(part, types.Integer) for part in parts)):
        return None
    return _ENTRY if len(parts) == stack.axes else StackType(stack.axes - len(parts))


@infer_global(operator.getitem)
class _Reading(AbstractTemplate):
    def generic(self, given: tuple[Any, ...], _: Any) -> Any:
        found = _indexed(*given)
        return found(*map(types.unliteral, given)) if found else None


@infer_global(operator.setitem)
class _Writing(AbstractTemplate):
    def generic(self, given: tuple[Any, ...], _: Any) -> Any:
        return types.none(*map(types.unliteral, given[:2]), _ENTRY) if _indexed(*given[:2]) == _ENTRY else None


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, given: tuple[Any, ...], _: Any) -> Any:
        return types.intp(*given) if isinstance(given[0], StackType) else None


def _numbers_of(context: Any, code: Any, stack: StackType, value: Any) -> Any:
    return context.make_array(stack.numbers)(context, code, code.extract_value(value, 0))


def _address(context: Any, code: Any, signature: Any, values: Any) -> Any:
    """Of the first entry that an index selects."""
    stack, index = signature.args[:2]
    numbers = _numbers_of(context, code, stack, values[0])
    is_tuple = isinstance(index, types.BaseTuple)
    parts = zip(cgutils.unpack_tuple(code, values[1]), index, strict=True) if is_tuple else [(values[1], index)]
    indices = [context.cast(code, part, kind, types.intp) for part, kind in parts]
    place = cgutils.intp_t(0)
    for axis, length in enumerate(cgutils.unpack_tuple(code, numbers.shape)[:-1]):
        place = code.add(code.mul(place, length), indices[axis] if axis < len(indices) else cgutils.intp_t(0))
    return cgutils.gep_inbounds(code, code.bitcast(numbers.data, context.get_value_type(_ENTRY).as_pointer()), place)


@lower_builtin(operator.getitem, StackType, types.Any)
def _read(context: Any, code: Any, signature: Any, values: Any) -> Any:
    address, stack, part = _address(context, code, signature, values), signature.args[0], signature.return_type
    if part == _ENTRY:
        return code.load(address, align=_NUMBER_BYTES)
    whole = _numbers_of(context, code, stack, values[0])
    shape, strides = (cgutils.unpack_tuple(code, one)[-part.axes - 1 :] for one in (whole.shape, whole.strides))
    view = make_view(
        context, code, stack.numbers, whole, part.numbers, code.bitcast(address, whole.data.type), shape, strides
    )
    return cgutils.pack_struct(code, [view._getvalue()])


@lower_builtin(operator.setitem, StackType, types.Any, LanesOf)
def _write(context: Any, code: Any, signature: Any, values: Any) -> Any:
    code.store(values[2], _address(context, code, signature, values), align=_NUMBER_BYTES)
    return context.get_dummy_value()


@lower_builtin(len, StackType)
def _length(context: Any, code: Any, signature: Any, values: Any) -> Any:
    return code.extract_value(_numbers_of(context, code, signature.args[0], values[0]).shape, 0)


def _is_real_vector(vector: Any) -> bool:
    return isinstance(vector, types.Array) and (vector.dtype, vector.ndim, vector.layout) == (types.float64, 1, "C")


def _address_along(context: Any, code: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, code, values[0]).data
    return code.bitcast(cgutils.gep_inbounds(code, data, values[1]), context.get_value_type(_NEIGHBOURS).as_pointer())


@intrinsic
def _load(_: Any, vector: Any, start: Any) -> Any:
    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        return code.load(_address_along(context, code, signature, values), align=_NUMBER_BYTES)

    return (_NEIGHBOURS(vector, types.intp), generate) if _is_real_vector(vector) else None


@intrinsic
def _store(_: Any, vector: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        code.store(values[2], _address_along(context, code, signature, values), align=_NUMBER_BYTES)
        return context.get_dummy_value()

    return (types.none(vector, types.intp, _NEIGHBOURS), generate) if _is_real_vector(vector) else None


compiled_as(load, _load)
compiled_as(store, _store)
