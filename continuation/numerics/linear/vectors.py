"""The long loops over vectors, four numbers at a time; and the start vector of inverse iteration."""

from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from continuation.common.arrays import Floats
from continuation.numerics.jit import kernel
from continuation.numerics.jit.compiling import OPTIONS
from continuation.numerics.jit.stacks import NEIGHBOURS, load, store

GOLDEN_ANGLE = 2.4  # in radians; its multiples never fall into a pattern
_FEW = 8  # uncompiled, so many numbers are quicker one by one than as slices


@cache
def oblique(length: int) -> Floats:
    """A positive vector that is unlikely to be perpendicular to any that matters."""
    return 1.5 + np.cos(np.arange(length) * GOLDEN_ANGLE)


@kernel
def first_in_lanes(start: int, stop: int) -> int:
    """Where whole lanes begin, if they are to end at `stop`. So they lie alike in loops that start ever later."""
    return start + (stop - start) % NEIGHBOURS if stop > start else stop


def subtract_multiple(target: np.ndarray, multiple: Any, source: np.ndarray, start: int, stop: int) -> None:
    """From `start` up to `stop`. The vectors are contiguous, and real or complex."""
    if stop - start > _FEW:
        target[start:stop] -= multiple * source[start:stop]
    else:
        for k in range(start, stop):
            target[k] -= multiple * source[k]


@overload(subtract_multiple, jit_options=OPTIONS, strict=False)
def _compiled_subtraction(target: Any, multiple: Any, source: Any, start: Any, stop: Any) -> Any:
    def one_by_one(target, multiple, source, start, stop):  # type: ignore[no-untyped-def]
        for k in range(np.uintp(start), np.uintp(stop)):
            target[k] -= multiple * source[k]

    def in_lanes(target, multiple, source, start, stop):  # type: ignore[no-untyped-def]
        middle = first_in_lanes(start, stop)
        for k in range(np.uintp(start), np.uintp(middle)):
            target[k] -= multiple * source[k]
        while middle < stop:
            store(target, middle, load(target, middle) - multiple * load(source, middle))
            middle += NEIGHBOURS

    return in_lanes if target.dtype == types.float64 and target.layout == "C" else one_by_one


@kernel
def dot(a: Floats, b: Floats, start: int, stop: int) -> float:
    """The scalar product of two real, contiguous vectors, from `start` up to `stop`."""
    middle, result = first_in_lanes(start, stop), 0.0
    for k in range(np.uintp(start), np.uintp(middle)):
        result += a[k] * b[k]
    if middle == stop:
        return result
    sums = load(a, middle) * load(b, middle)
    while (middle := middle + NEIGHBOURS) < stop:
        sums += load(a, middle) * load(b, middle)
    return result + ((sums[0] + sums[1]) + (sums[2] + sums[3]))
