"""How numerical code is compiled with Numba, where the result is kept, and how work goes on until it is there.

Compiled code never allocates: Python hands it every array. That lets Numba drop reference counting,
which would cost more than the arithmetic of a small model.
"""

from continuation.numerics.jit.bundles import bundle, contract, lasting
from continuation.numerics.jit.calling import call
from continuation.numerics.jit.compiling import compiled, compiled_as, inlined, kernel
from continuation.numerics.jit.uncompiled import checkpoint

__all__ = ["bundle", "call", "checkpoint", "compiled", "compiled_as", "contract", "inlined", "kernel", "lasting"]
