"""Whether a stretch of a time course repeats itself, and its last turn as an orbit.

A path has a row for each step: the coordinates, and then the time.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import node_times
from continuation.curves.cycles.collocation import CycleStart, along_parameter
from continuation.curves.cycles.transform import StateTransform
from continuation.curves.faces.face import Face

_MIN_RANGE = 1e-3  # of the largest: added to each coordinate's range, so that one that hardly varies does not count
_MAX_CROSSINGS = 24  # of the Poincaré section, within one period
_WHOLE_TURN = 0.5  # a turn must span this share of the path
_MIN_INTERVALS, _MAX_INTERVALS, _INTERVALS_PER_RANGE = 28, 400, 12  # of the first mesh; the last is for its length
_PARTS = 6  # of a path, whose ranges and means show a trend
_STEADY = 1e-3  # a trend that changes them by less than this share of the range is none


class Turn(NamedTuple):
    """The end of a path, from a time at which it passed near its last point."""

    began: float
    period: float
    extremes: Floats  # two rows: each coordinate's least and greatest value

    def is_like(self, other: "Turn", slack: float) -> bool:
        """To within a share of the period, and of the ranges."""
        ranges = self.extremes[1] - self.extremes[0]
        near = np.abs(self.extremes - other.extremes) <= slack * (ranges + _MIN_RANGE * ranges.max())
        return abs(self.period / other.period - 1) < slack and bool(near.all())


def section_rows(path: Floats) -> tuple[Floats, np.ndarray]:
    """The positions from the last one, in ranges; and the rows after which they pass a Poincaré section through it."""
    positions = path[:, :-1]
    ranges = np.ptp(positions, axis=0)
    offsets = (positions - positions[-1]) / (ranges + _MIN_RANGE * ranges.max())
    ahead = offsets @ -offsets[-2]
    return offsets, 1 + np.flatnonzero((ahead[1:-3] < 0) & (ahead[2:-2] >= 0))


def last_turn(path: Floats, closeness: float, longest: bool = False) -> Turn | None:
    """The shortest that closes to this share of its size; or the `longest`, which may go round many times."""
    times, (offsets, rows) = path[:, -1], section_rows(path)
    rows = (rows if longest else rows[::-1])[:_MAX_CROSSINGS]
    around = rows[:, None] + np.arange(-1, 3)
    before, after = (offsets[rows + k] @ -offsets[-2] for k in (0, 1))
    passed = times[rows] + before / (before - after) * (times[rows + 1] - times[rows])

    # The cubic through four rows gives the position then, and what is left of the gap along the path is taken out.
    differences = times[around][:, :, None] - times[around][:, None, :] + np.eye(4)
    factors = np.where(np.eye(4, dtype=bool), 1.0, (passed[:, None] - times[around])[:, None, :] / differences)
    gaps = (factors.prod(axis=2)[:, :, None] * offsets[around]).sum(axis=1)
    chords = offsets[rows + 1] - offsets[rows]
    shares = (gaps * chords).sum(axis=1) / (chords**2).sum(axis=1)
    gaps = np.abs(gaps - shares[:, None] * chords).max(axis=1, initial=0.0)
    passed -= shares * (times[rows + 1] - times[rows])
    for k in np.flatnonzero(gaps < closeness).tolist():
        size = np.abs(offsets[rows[k] :]).max()
        if gaps[k] < closeness * size and size > _WHOLE_TURN:
            turn = path[rows[k] :, :-1]
            return Turn(passed[k], times[-1] - passed[k], np.array([turn.min(axis=0), turn.max(axis=0)]))
    return None


def trend(path: Floats) -> float:
    """The largest steady change of any coordinate's least or greatest value, from part to part of a path, in ranges.

    It is zero for a path that is periodic or irregular, but not for one that still drifts or spirals.
    """
    parts = path[len(path) % _PARTS :, :-1].reshape(_PARTS, -1, path.shape[1] - 1)
    extremes = np.hstack([parts.min(axis=1), parts.max(axis=1)])
    changes, ranges = np.diff(extremes, axis=0), np.tile(np.ptp(path[:, :-1], axis=0), 2)
    is_steady = (changes > 0).all(axis=0) | (changes < 0).all(axis=0)
    largest = float((is_steady * np.abs(changes.sum(axis=0)) / (ranges + _MIN_RANGE * ranges.max())).max())
    return largest if largest > _STEADY else 0.0


def closed_orbit(face: Face, transform: StateTransform, parameter: float, path: Floats, turn: Turn) -> CycleStart:
    """On a mesh that follows the path, with the turn's gap spread evenly."""
    path = path[max(path[:, -1].searchsorted(turn.began) - 2, 0) :]
    times = path[:, -1] - turn.began
    orbit, marks = CubicSpline(times, path[:, :-1]), np.append(0.0, times[times > 0])
    ranges = turn.extremes[1] - turn.extremes[0]
    moves = (np.abs(np.diff(orbit(marks), axis=0)) / (ranges + _MIN_RANGE * ranges.max())).max(axis=1)
    count = int(np.clip(_INTERVALS_PER_RANGE * moves.sum(), _MIN_INTERVALS, _MAX_INTERVALS))
    progress = np.append(0, np.cumsum(moves + moves.mean()))  # half by distance, and half by the steps
    mesh = np.interp(np.linspace(0, progress[-1], count + 1), progress, marks / marks[-1])
    shares = node_times(mesh)
    nodes = orbit(marks[-1] * shares) - np.outer(shares, orbit(marks[-1]) - orbit(0.0))
    point = np.append(nodes, [math.log(marks[-1]), parameter])
    return CycleStart(face, transform, mesh, point, along_parameter(point))
