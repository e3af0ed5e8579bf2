"""A new mesh, of as many intervals as the error estimate asks for, that spreads the error evenly."""

import math

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import node_times, sampled
from continuation.numerics.jit import compiled

MIN_INTERVALS, MAX_INTERVALS = 16, 3000
_MIN_PIECES = 0.5  # so an interval at most doubles in length
_SHRINK_BELOW = 0.85  # a mesh keeps its size, and its arrays, until it needs less than this share of it
_MARGIN = 1.07  # a mesh of a new size has this many times the intervals that it needs
_GRADING = 0.4  # an interval is longer than another by at most this share of the distance between them
# An orbit whose two halves are images of each other needs a mesh with two equal halves. Any other would part the
# branches that cross where the symmetry breaks. So the halves are made equal, unless that takes this many times as many
# intervals. Their number is a multiple of the second, which fills the stacks, and suits four like quarters too.
_PRICE_OF_SYMMETRY, _MULTIPLE = 1.3, 8
_MIN_PER_ARC = 2  # intervals between two kinks; the error estimate compares neighbours


def adapted(mesh: Floats, refinement: Floats, doubled: bool, count: int | None = None) -> Floats:
    """`refinement` is into how many pieces each interval should be cut, and `count` fixes the number of intervals."""
    needed = _intervals_needed(mesh, refinement)
    half, in_half = _needed_by_either_half(mesh, needed)
    if doubled or 2 * in_half[-1] < _PRICE_OF_SYMMETRY * needed[-1]:
        count = count or _count(2 * in_half[-1], len(refinement))
        return twice_round(2 * _evenly(half, in_half, count // 2))
    return _evenly(mesh, needed, count or _count(needed[-1], len(refinement)))


def _needed_by_either_half(mesh: Floats, needed: Floats) -> tuple[Floats, Floats]:
    """Times from 0 to 0.5, and the intervals that are needed up to each."""
    half = np.sort(np.append(mesh[:-1] % 0.5, 0.5))
    first, second = (np.interp(half + shift, mesh, needed) for shift in (0.0, 0.5))
    in_half = np.zeros(len(half))
    np.cumsum(np.maximum(first[1:] - first[:-1], second[1:] - second[:-1]), out=in_half[1:])
    return half, in_half


def _count(needed: float, present: int) -> int:
    if not present % _MULTIPLE and _SHRINK_BELOW * present - _MULTIPLE < needed <= present:
        return present
    return min(_MULTIPLE * math.ceil(_MARGIN * needed / _MULTIPLE), MAX_INTERVALS)


def _evenly(times: Floats, needed: Floats, count: int) -> Floats:
    """So many intervals, which share equally in what is needed up to each of some times."""
    mesh = np.interp(np.arange(count + 1) * (needed[-1] / count), needed, times)
    mesh[0], mesh[-1] = times[0], times[-1]
    return mesh


def adapted_through(mesh: Floats, refinement: Floats, fixed: Floats) -> tuple[Floats, Integers]:
    """A new mesh that has the `fixed` times, and their places in it. They rise through one period, from any time."""
    needed = _intervals_needed(mesh, refinement)
    return _through(np.append(mesh[:-1], mesh + 1), np.append(needed[:-1], needed + needed[-1]), fixed)


def adapted_by_halves(mesh: Floats, refinement: Floats, fixed: Floats, doubled: bool) -> tuple[Floats, Integers]:
    """The same, for times from 0 to 1 that repeat after 0.5. The halves are made equal as in `adapted`."""
    needed = _intervals_needed(mesh, refinement)
    half, in_half = _needed_by_either_half(mesh, needed)
    if not (doubled or 2 * in_half[-1] < _PRICE_OF_SYMMETRY * needed[-1]):
        return _through(mesh, needed, fixed)
    times, places = _through(half, in_half, fixed[: len(fixed) // 2 + 1])
    return twice_round(2 * times), np.append(places[:-1], places + places[-1])


def _through(old: Floats, needed: Floats, fixed: Floats) -> tuple[Floats, Integers]:
    levels = np.interp(fixed, old, needed)
    counts = np.maximum(np.ceil(_MARGIN * np.diff(levels)), _MIN_PER_ARC).astype(np.int64)
    places = np.append(0, np.cumsum(counts))
    times = np.interp(np.interp(np.arange(places[-1] + 1), places, levels), needed, old)
    times[places] = fixed
    return times, places


def _intervals_needed(mesh: Floats, refinement: Floats) -> Floats:
    """From time zero up to each mesh point."""
    lengths = mesh[1:] - mesh[:-1]
    sizes = np.minimum(lengths / np.maximum(refinement, _MIN_PIECES), 1 / MIN_INTERVALS)
    _grade(sizes, lengths)
    needed = np.zeros(len(mesh))
    np.cumsum(lengths / sizes, out=needed[1:])
    return needed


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


def remeshed(vector: Floats, old: Floats, new: Floats, shift: float = 0.0) -> Floats:
    """A point or a tangent, from one mesh to another, whose time zero is at the old time `shift`."""
    times = (node_times(new) + shift) % 1 if shift else node_times(new)
    return np.concatenate([sampled(old, vector, times).ravel(), vector[-2:]])
