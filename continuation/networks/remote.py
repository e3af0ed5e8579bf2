"""The first release's name for `continuation.numerics.loop.python_curve`."""

from continuation.numerics.loop.python_curve import PlainCurve, remote

__all__ = ["PlainCurve", "remote"]
