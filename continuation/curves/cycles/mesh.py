"""A new mesh, of as many intervals as the error estimate asks for, that spreads the error evenly."""

import math

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import node_times, sampled
from continuation.numerics.jit import compiled

MIN_INTERVALS, MAX_INTERVALS = 16, 3000
_MIN_PIECES = 0.5  # so an interval at most doubles in length
_SHRINK_BELOW = 0.85  # a mesh keeps its size, and its arrays, until it needs less than this share of it
_MARGIN = 1.07  # a mesh of a new size has this many times the intervals that it needs
_GRADING = 0.4  # an interval is longer than another by at most this share of the distance between them


def adapted(mesh: Floats, refinement: Floats, doubled: bool, count: int | None = None) -> Floats:
    """`refinement` is into how many pieces each interval should be cut, and `count` fixes the number of intervals."""
    if doubled:  # the two halves stay equal
        half = len(refinement) // 2
        either = np.maximum(refinement[:half], refinement[half:])
        return twice_round(adapted(2 * mesh[: half + 1], either, doubled=False, count=count // 2 if count else None))
    lengths = mesh[1:] - mesh[:-1]
    sizes = np.minimum(lengths / np.maximum(refinement, _MIN_PIECES), 1 / MIN_INTERVALS)
    _grade(sizes, lengths)
    shares = np.zeros(len(mesh))
    np.cumsum(lengths / sizes, out=shares[1:])
    if count is None:
        fits = _SHRINK_BELOW * len(refinement) < shares[-1] <= len(refinement)
        count = len(refinement) if fits else min(math.ceil(_MARGIN * shares[-1]), MAX_INTERVALS)
    return np.interp(np.arange(count + 1) * (shares[-1] / count), shares, mesh)


@compiled
def _grade(sizes: Floats, lengths: Floats) -> None:
    count = len(sizes)
    for sense in (1, -1):
        for step in range(2 * count):
            here, before = sense * step % count, sense * (step - 1) % count
            sizes[here] = min(sizes[here], sizes[before] + _GRADING * (lengths[here] + lengths[before]) / 2)


def twice_round(times: Floats) -> Floats:
    """Times from 0 to 1, repeated for a second turn and scaled to the doubled period."""
    return np.concatenate([times[:-1], times + 1]) / 2


def remeshed(vector: Floats, old: Floats, new: Floats) -> Floats:
    """A point or a tangent, from one mesh to another."""
    return np.concatenate([sampled(old, vector, node_times(new)).ravel(), vector[-2:]])
