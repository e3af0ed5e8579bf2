"""Calling the compiled loop from Python: it is handed its arrays here, and its rows are trimmed and joined."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.numerics.jit import compiled
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.loop.arc import cross_sections, mark_visited
from continuation.numerics.loop.contract import Curve, Frame, Scratch, Stop, Track, copy_row, make_track
from continuation.numerics.loop.corrector import complete_first_row
from continuation.numerics.loop.follow import follow

MakeTrack = Callable[[int], Track]  # gives a track of so many rows, to be written over
USUAL_ROWS = 2_000  # enough for nearly every curve; a longer one is followed again with more


class HalfCurve(NamedTuple):
    """A curve that has been followed one way: the first rows of a track, and why it stopped."""

    room: Track
    length: int
    stop: Stop

    @property
    def track(self) -> Track:
        """A view of its rows."""
        return Track._make([table[: self.length] for table in self.room])


def examine(curve: Curve, track: Track, point: Floats, scratch: Scratch) -> float:
    """Fill in a track's first row at a point. Returns the equations' largest relative residual there."""
    track.points[0] = point
    residual = complete_first_row(curve, track, scratch)
    raise_any_failure()
    return residual


def one_way(
    curve: Curve, make_room: MakeTrack, frame: Frame, start: tuple[Floats, Floats], most_rows: int, scratch: Scratch
) -> HalfCurve:
    """Follow a curve from a point and a rough tangent. Unless it ends as FULL, its room has a row to spare."""
    for capacity in sorted({min(USUAL_ROWS, most_rows), most_rows}):
        room = make_room(capacity)
        room.points[0], room.tangents[0] = start
        count, reason = follow(curve, frame, room, scratch)
        raise_any_failure()
        if reason != Stop.FULL and count < capacity:
            return HalfCurve(room, count, Stop(reason))
    return HalfCurve(room, count, Stop.FULL)


def joined(behind: HalfCurve | None, ahead: HalfCurve) -> Track:
    """Two halves that leave one point in opposite senses, or one alone, as a track of its own."""
    room, back = ahead.room, behind.length - 1 if behind else 0
    whole = make_track(back + ahead.length, room.points.shape[1], room.tests.shape[1], room.records.shape[1])
    _join((behind or ahead).room, back, room, whole)
    return whole


@compiled
def _join(behind: Track, back: int, ahead: Track, whole: Track) -> None:
    for row in range(back):
        copy_row(behind, back - row, whole, row)
        for k in range(whole.tangents.shape[1]):
            whole.tangents[row, k] *= -1
    for row in range(back, len(whole.points)):
        copy_row(ahead, row - back, whole, row)
    for test in range(whole.crossed.shape[1]):
        whole.crossed[back, test] |= behind.crossed[0, test]


def visit(curve: Curve, track: Track, targets: Floats, flags: Flags, scratch: Scratch) -> Flags:
    """Flag those of some points that lie on the track's curve. One that has its flag already is passed over."""
    mark_visited(curve, track, targets, flags, scratch)
    raise_any_failure()
    return flags


def sections(curve: Curve, track: Track, rows: Integers, values: Floats, scratch: Scratch) -> Floats:
    """The points at which the arcs after some rows have given values of their last coordinate."""
    found = np.empty((len(rows), track.points.shape[1]))
    cross_sections(curve, track, rows, values, found, scratch)
    raise_any_failure()
    return found
