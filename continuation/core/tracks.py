"""Calling the compiled core from Python: it is handed its arrays here, and its rows are trimmed and joined."""

from collections.abc import Callable

import numpy as np

from continuation.arrays import Flags, Floats
from continuation.core.arc import mark_visited
from continuation.core.corrector import inspect
from continuation.core.curve import Curve, Frame, Stop, Track, make_scratch
from continuation.core.follow import follow

Blank = Callable[[int], Track]  # makes an empty track of so many rows

_CAPACITIES = (2_000, 50_000)


def examine(curve: Curve, blank: Blank, point: Floats) -> tuple[Track, float]:
    """A track of one row at a point, and the equations' largest relative residual there."""
    track, scratch = blank(1), make_scratch(len(point))
    track.points[0], track.tangents[0] = point, 1.0
    inspect(curve, track, scratch, False)
    track.tangents[0] = track.weights[0] * np.cos(np.arange(len(point), 0, -1) * 2.4 - 2.0)  # any oblique one
    inspect(curve, track, scratch, True)
    return track, inspect(curve, track, scratch, True)


def one_way(curve: Curve, blank: Blank, frame: Frame, point: Floats, tangent: Floats) -> tuple[Track, Stop]:
    for capacity in _CAPACITIES:
        track = blank(capacity)
        track.points[0], track.tangents[0] = point, tangent
        count, reason = follow(curve, frame, track, make_scratch(len(point)))
        if reason != Stop.FULL:
            break
    return Track._make(table[:count].copy() for table in track), Stop(reason)


def joined(behind: Track, ahead: Track) -> Track:
    """Two tracks that leave one point in opposite senses, as one."""
    ahead.crossed[0] |= behind.crossed[0]
    behind.tangents[:] *= -1
    return Track._make(np.concatenate([back[:0:-1], forth]) for back, forth in zip(behind, ahead, strict=True))


def with_vanished_end(track: Track, keeps_sign: Flags, frame: Frame) -> Track:
    """Add the row at which the vanishing coordinates are zero. The rest have settled, so a line leads there.

    `keeps_sign` speaks of the leading coordinates. Any other that ends next to a limit is put on it.
    """
    track = Track._make(np.concatenate([table, table[-1:]]) for table in track)
    track.crossed[-1] = False
    point, tangent, count = track.points[-1], track.tangents[-1], len(keeps_sign)
    speeds = (tangent / np.copysign(track.weights[-1], point))[:count]
    point += tangent / -speeds.min()
    point[:count][keeps_sign & (speeds < -0.05)] = 0.0
    spans = np.nan_to_num(frame.high - frame.low, posinf=0.0)
    point[count:][(np.abs(point) <= 1e-11 * spans)[count:]] = 0.0
    np.clip(point, frame.low, frame.high, out=point)
    return track


def visited(curve: Curve, track: Track, targets: Floats) -> Flags:
    found = np.zeros(len(targets), dtype=bool)
    mark_visited(curve, track, targets, found, make_scratch(targets.shape[1]))
    return found
