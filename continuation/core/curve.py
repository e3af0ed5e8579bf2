"""The first release's name for `continuation.numerics.loop.contract`."""

from typing import Any

from continuation.numerics.loop import contract
from continuation.numerics.loop.contract import Curve, Stop, Track, make_scratch, make_track

__all__ = ["Curve", "Frame", "Stop", "Track", "make_scratch", "make_track"]


def Frame(*arguments: Any, **keywords: Any) -> contract.Frame:
    """A `contract.Frame`, whose `step_scale` may be given as `boldness`."""
    if "boldness" in keywords:
        keywords["step_scale"] = keywords.pop("boldness")
    return contract.Frame(*arguments, **keywords)
