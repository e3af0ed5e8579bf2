"""The first release's name for `continuation.numerics.loop.follow`."""

from continuation.numerics.loop.follow import follow

__all__ = ["follow"]
