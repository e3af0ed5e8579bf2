"""Calling a routine by its address, which differs from run to run while the cached machine code stays."""

import ctypes
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload


def call(address: int, words: tuple[int, ...]) -> None:
    """`words` are the routine's arguments: addresses, or whole numbers of the same width."""
    _routine_at(int(address), len(words))(*map(int, words))


@lru_cache(64)
def _routine_at(address: int, arguments: int) -> Callable[..., None]:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


@overload(call, jit_options={"_nrt": False}, strict=False)
def _compiled_call(address: Any, words: Any) -> Any:
    return lambda address, words: _call_instruction(address, words)


@intrinsic
def _call_instruction(context: Any, address: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        routine = ir.FunctionType(ir.VoidType(), [pointer] * len(words)).as_pointer()
        given = [builder.inttoptr(builder.extract_value(arguments[1], k), pointer) for k in range(len(words))]
        builder.call(builder.inttoptr(arguments[0], routine), given)
        return context.get_dummy_value()

    return types.none(address, words), generate
