"""How numerical code is compiled with Numba, where the result is kept, and how work goes on until it is there.

Compiled code never allocates: Python hands it every array. That lets Numba drop reference counting,
which would cost more than the arithmetic of a small model.
"""

from continuation.jit.bundles import bundle, contract
from continuation.jit.calling import call
from continuation.jit.compiling import compiled, kernel
from continuation.jit.uncompiled import checkpoint

__all__ = ["bundle", "call", "checkpoint", "compiled", "contract", "kernel"]
