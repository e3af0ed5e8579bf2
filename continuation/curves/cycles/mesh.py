"""A new mesh, of as many intervals as the error estimate asks for, that spreads the error evenly."""

import math

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import node_times, sampled
from continuation.numerics.jit import compiled

FEWEST, MOST = 16, 3000  # intervals
_GRADING = 0.4  # an interval is longer than another by at most this share of the distance between them


def adapted(mesh: Floats, wanted: Floats, doubled: bool, count: int | None = None) -> Floats:
    """`wanted` is into how many pieces each interval should be cut. A doubled cycle keeps two equal halves."""
    if doubled:
        half = len(wanted) // 2
        first = adapted(2 * mesh[: half + 1], np.maximum(wanted[:half], wanted[half:]), False, count and count // 2)
        return np.concatenate([first[:-1], first + 1]) / 2
    lengths = mesh[1:] - mesh[:-1]
    sizes = np.minimum(lengths / np.maximum(wanted, 0.5), 1 / FEWEST)
    _grade(sizes, lengths)
    shares = np.zeros(len(mesh))
    np.cumsum(lengths / sizes, out=shares[1:])
    if count is None:
        near = 0.85 * len(wanted) < shares[-1] <= len(wanted)  # the same size needs no new arrays
        count = len(wanted) if near else min(math.ceil(1.07 * shares[-1]), MOST)
    return np.interp(np.arange(count + 1) * (shares[-1] / count), shares, mesh)


@compiled
def _grade(sizes: Floats, lengths: Floats) -> None:
    count = len(sizes)
    for sense in (1, -1):
        for step in range(2 * count):
            here, before = sense * step % count, sense * (step - 1) % count
            sizes[here] = min(sizes[here], sizes[before] + _GRADING * (lengths[here] + lengths[before]) / 2)


def carried(vector: Floats, old: Floats, new: Floats) -> Floats:
    """A point or a tangent, from one mesh to another."""
    return np.concatenate([sampled(old, vector, node_times(new)).ravel(), vector[-2:]])
