"""How numerical code is compiled with Numba, and where the result is kept.

Compiled code never allocates: Python hands it every array. That lets Numba drop reference counting,
which would cost more than the arithmetic of a small model.
"""

from continuation.jit.bundles import bundle, contract
from continuation.jit.calling import call
from continuation.jit.compiling import compiled, kernel

__all__ = ["bundle", "call", "compiled", "contract", "kernel"]
