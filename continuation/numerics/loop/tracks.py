"""Calling the compiled loop from Python: it is handed its arrays here, and its rows are trimmed and joined."""

from collections.abc import Callable

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.loop.arc import cross_sections, mark_visited
from continuation.numerics.loop.contract import Curve, Frame, Stop, Track, make_scratch
from continuation.numerics.loop.corrector import complete_first_row
from continuation.numerics.loop.follow import follow

MakeTrack = Callable[[int], Track]  # makes an empty track of so many rows
_USUAL_ROWS = 2_000  # enough for nearly every curve; a longer one is followed again with more


def examine(curve: Curve, make_track: MakeTrack, point: Floats) -> tuple[Track, float]:
    """A track of one row at a point, and the equations' largest relative residual there."""
    track = make_track(1)
    track.points[0] = point
    residual = complete_first_row(curve, track, make_scratch(len(point)))
    raise_any_failure()
    return track, residual


def one_way(
    curve: Curve, make_track: MakeTrack, frame: Frame, start: tuple[Floats, Floats], most_rows: int
) -> tuple[Track, Stop]:
    """Follow a curve from a point and a rough tangent. Returns its rows, and why it stopped."""
    for capacity in sorted({min(_USUAL_ROWS, most_rows), most_rows}):
        track = make_track(capacity)
        track.points[0], track.tangents[0] = start
        count, reason = follow(curve, frame, track, make_scratch(track.points.shape[1]))
        raise_any_failure()
        if reason != Stop.FULL:
            break
    return Track._make([table[:count] for table in track]), Stop(reason)


def joined(behind: Track, ahead: Track) -> Track:
    """Two tracks that leave one point in opposite senses, as one."""
    ahead.crossed[0] |= behind.crossed[0]
    behind.tangents[:] *= -1
    return Track._make(np.concatenate([back[:0:-1], forth]) for back, forth in zip(behind, ahead, strict=True))


def visited(curve: Curve, track: Track, targets: Floats) -> Flags:
    """Which of some points lie on the track's curve."""
    found = np.zeros(len(targets), dtype=bool)
    mark_visited(curve, track, targets, found, make_scratch(targets.shape[1]))
    raise_any_failure()
    return found


def sections(curve: Curve, track: Track, rows: Integers, values: Floats) -> Floats:
    """The points at which the arcs after some rows have given values of their last coordinate."""
    found = np.empty((len(rows), track.points.shape[1]))
    cross_sections(curve, track, rows, values, found, make_scratch(found.shape[1]))
    raise_any_failure()
    return found
