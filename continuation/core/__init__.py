"""The first release's names for the continuation loop. The code is in `continuation.numerics`."""

from continuation.numerics.linear import lu

__all__ = ["lu"]
