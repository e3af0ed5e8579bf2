"""Calling a routine by its address, which differs from run to run while the cached machine code stays."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def call(context: Any, address: Any, words: Any) -> Any:
    """`words` is a tuple of the routine's arguments: addresses, or whole numbers of the same width."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        routine = ir.FunctionType(ir.VoidType(), [pointer] * len(words)).as_pointer()
        given = [builder.inttoptr(builder.extract_value(arguments[1], k), pointer) for k in range(len(words))]
        builder.call(builder.inttoptr(arguments[0], routine), given)
        return context.get_dummy_value()

    return types.none(address, words), generate
