"""The spectral radius of F V^-1, for many pairs of small matrices, in compiled code."""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.model.expressions.graph import LIMIT_OF_INFINITY, LIMIT_OF_ZERO
from continuation.numerics.jit import bundle, checkpoint, compiled, kernel
from continuation.numerics.linear import lu
from continuation.numerics.linear.lapack import Lapack, make_lapack
from continuation.numerics.linear.qr import eigenvalues

_ROUNDING = 1e-9  # of an entry of F V^-1, as a share of the largest


@bundle
class _Room(NamedTuple):
    both: Floats  # F and V
    parts: Floats  # two rows: the real and the imaginary parts of eigenvalues
    indices: np.ndarray  # two rows: the pivots of V, and the states that new infections enter


def spectral_radii(values: Floats, places: Integers, order: int) -> Floats:
    """For each row of values, which go to their places in F and then V, laid out row by row.

    It is NaN where F V^-1 is infinite, or has a negative entry: negative cases have no meaning.
    """
    room = _Room(np.empty((2, order, order)), np.empty((2, order)), np.empty((2, order), np.int32))
    radii = np.empty(len(values))
    _find_radii(values, places, room, make_lapack(order), radii)
    return radii


@compiled
def _find_radii(values: Floats, places: Integers, room: _Room, lapack: Lapack, radii: Floats) -> None:
    entries = room.both.flat
    for row in range(len(values)):
        checkpoint()
        for place in range(room.both.size):
            entries[place] = 0.0
        for k, place in enumerate(places):
            entries[place] = 0.0 if abs(values[row, k]) < LIMIT_OF_ZERO else values[row, k]
        count = _divide(room.both[0], room.both[1], room.indices[0], room.indices[1])
        radii[row] = _perron_root(room, count, lapack) if count >= 0 else math.nan


@kernel
def _divide(gains: Floats, losses: Floats, pivots: np.ndarray, entered: np.ndarray) -> int:
    """Replace F by F V^-1, and list its rows that are not zero. Returns their number; -1 if it has no meaning."""
    lu.eliminate(losses, pivots)  # it takes the rows for columns, and so factors the transpose
    count, least, most = 0, 0.0, 0.0
    for i in range(len(gains)):
        size = 0.0
        for entry in gains[i]:
            size += abs(entry)
        if not abs(losses[i, i]) > 0:
            return -1
        if size != 0:
            entered[count], count = i, count + 1
    for i in entered[:count]:
        if len(gains) == 1:
            gains[0, 0] /= losses[0, 0]  # exact to the last digit, as a product with the inverse is not
        else:
            lu.substitute(losses, pivots, gains[i])
        for entry in gains[i]:
            if not abs(entry) < LIMIT_OF_INFINITY:
                return -1
            least, most = min(least, entry), max(most, entry)
    return count if least >= -_ROUNDING * most else -1


@kernel
def _perron_root(room: _Room, count: int, lapack: Lapack) -> float:
    """The largest eigenvalue of F V^-1. Only the states that new infections enter matter, and most models have one."""
    whole, small, entered = room.both[0], room.both[1], room.indices[1]
    for i in range(count):
        for j in range(count):
            small[i, j] = whole[entered[i], entered[j]]
    if count == 1:
        return abs(small[0, 0])
    real, imaginary, radius = room.parts[0], room.parts[1], 0.0
    if math.isnan(eigenvalues(small, count, real, imaginary, lapack)):
        return math.nan
    for k in range(count):
        radius = max(radius, math.hypot(real[k], imaginary[k]))
    return radius
