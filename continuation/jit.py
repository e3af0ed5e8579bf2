"""The first release's name for `continuation.numerics.jit`."""

from continuation.numerics.jit import bundle, compiled, kernel

__all__ = ["bundle", "compiled", "kernel"]
