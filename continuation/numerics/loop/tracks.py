"""Calling the compiled core from Python: it is handed its arrays here, and its rows are trimmed and joined."""

import math
from collections.abc import Callable

import numpy as np

from continuation.common.arrays import Flags, Floats
from continuation.numerics.jit import compiled
from continuation.numerics.loop.arc import mark_visited
from continuation.numerics.loop.contract import Curve, Frame, Stop, Track, copy_row, make_scratch
from continuation.numerics.loop.corrector import inspect
from continuation.numerics.loop.follow import follow

Blank = Callable[[int], Track]  # makes an empty track of so many rows

_CAPACITIES = (2_000, 50_000)


def examine(curve: Curve, blank: Blank, point: Floats) -> tuple[Track, float]:
    """A track of one row at a point, and the equations' largest relative residual there."""
    track = blank(1)
    track.points[0] = point
    return track, inspect(curve, track, make_scratch(len(point)))


def one_way(
    curve: Curve, blank: Blank, frame: Frame, start: tuple[Floats, Floats], keeps_sign: Flags
) -> tuple[Track, Stop]:
    """Follow a curve from a point and a rough tangent. An end that vanishes gets a last row at zero."""
    for capacity in _CAPACITIES:
        track = blank(capacity)
        track.points[0], track.tangents[0] = start
        count, reason = follow(curve, frame, track, make_scratch(track.points.shape[1]))
        if reason != Stop.FULL:
            break
    if reason == Stop.VANISHING:
        _add_vanished_end(track, count, keeps_sign, frame)
        count += 1
    return Track._make([table[:count] for table in track]), Stop(reason)


def joined(behind: Track, ahead: Track) -> Track:
    """Two tracks that leave one point in opposite senses, as one."""
    ahead.crossed[0] |= behind.crossed[0]
    behind.tangents[:] *= -1
    return Track._make(np.concatenate([back[:0:-1], forth]) for back, forth in zip(behind, ahead, strict=True))


@compiled
def _add_vanished_end(track: Track, row: int, keeps_sign: Flags, frame: Frame) -> None:
    """Write the row at which the vanishing coordinates are zero. The rest have settled, so a line leads there.

    `keeps_sign` speaks of the leading coordinates. Any other that ends next to a limit is put on it.
    """
    copy_row(track, row - 1, row)
    for test in range(track.tests.shape[1]):
        track.signs[row, test], track.crossed[row, test] = track.signs[row - 1, test], False
    point, tangent, weights, fastest = track.points[row], track.tangents[row], track.weights[row], 0.0
    for k in range(len(keeps_sign)):
        fastest = max(fastest, -tangent[k] / math.copysign(weights[k], point[k]))
    for k in range(len(point)):
        falling = tangent[k] / math.copysign(weights[k], point[k]) < -0.05
        point[k] += tangent[k] / fastest
        negligible = abs(point[k]) <= 1e-11 * (frame.high[k] - frame.low[k]) < math.inf
        if (keeps_sign[k] and falling) if k < len(keeps_sign) else negligible:
            point[k] = 0.0
        point[k] = min(max(point[k], frame.low[k]), frame.high[k])


def visited(curve: Curve, track: Track, targets: Floats) -> Flags:
    found = np.zeros(len(targets), dtype=bool)
    mark_visited(curve, track, targets, found, make_scratch(targets.shape[1]))
    return found
