"""What the zeros of the tests along a curve of the plane mean: points of codimension two, and chosen lines."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags
from continuation.curves.critical.critical_curve import DEFECTIVE, DEGENERATE, Bifurcation
from continuation.curves.critical.locus import Line, Locus
from continuation.curves.faces.problem import Problem
from continuation.numerics.loop.contract import Stop

_DEGENERATE_TYPES = {Bifurcation.FOLD: "CP", Bifurcation.INVASION: "DT", Bifurcation.HOPF: "GH"}
_TRUE_ZERO = 1e-3  # a coefficient that has vanished is below this share of its neighbours
_CLEAR_FREQUENCY = 1e3  # times the eigenvalue's noise
_NO_FREQUENCY = 1e-12  # κ, as a share of its largest value along the curve
_ALL_BUT_ZERO = 1e-12  # a parameter, as a share of its range
_MOST_ROWS_AT_ZERO = 2  # of a curve that simply reaches zero


class PlaneEvent(NamedTuple):
    type: str
    row: int
    frequencies: list[float]


def codimension_two_events(problem: Problem, locus: Locus) -> Iterator[PlaneEvent]:
    track, kind = locus.track, locus.kind
    for row in np.flatnonzero(track.crossed.any(axis=1)).tolist():
        own = [float(locus.frequencies[row])] if kind is Bifurcation.HOPF else []
        if track.crossed[row, DEGENERATE] and _coefficient_vanishes(locus, row):
            yield PlaneEvent(_DEGENERATE_TYPES[kind], row, own)
        if track.crossed[row, DEFECTIVE]:
            yield PlaneEvent("BT", row, [])
        if kind is not Bifurcation.INVASION:
            yield from _further_eigenvalues(problem, locus, row, own)
    if kind is Bifurcation.HOPF:
        for stop, row in locus.ends:
            if stop is Stop.EDGE and track.points[row, -1] <= _NO_FREQUENCY * track.points[:, -1].max():
                yield PlaneEvent("BT", row, [])


def _coefficient_vanishes(locus: Locus, row: int) -> bool:
    """It can also change sign by a jump or through a pole, and is then not small."""
    track = locus.track
    sizes = np.abs(track.records[:, -1] if locus.kind is Bifurcation.HOPF else track.tests[:, DEGENERATE])
    is_small = sizes[row] <= _TRUE_ZERO * np.nanmax(np.append(sizes[max(row - 1, 0) : row + 2], 0.0))
    return bool(is_small or abs(track.tests[row, DEGENERATE]) <= track.noise[row, DEGENERATE])


def _further_eigenvalues(problem: Problem, locus: Locus, row: int, own: list[float]) -> Iterator[PlaneEvent]:
    """Where another eigenvalue joins the critical ones on the imaginary axis."""
    track = locus.track
    for test in (locus.spectrum.start + np.flatnonzero(track.crossed[row, locus.spectrum])).tolist():
        block, frequency, noise = locus.block_of(test), locus.frequency(row, test), track.noise[row, test]
        # Absent states can oscillate only if they may be negative, and their zero eigenvalues are invasions.
        if block and not problem.signed[locus.face.blocks[block]].all():
            continue
        if frequency > _CLEAR_FREQUENCY * noise and not track.crossed[row, DEFECTIVE]:
            yield PlaneEvent("HH" if own else "ZH", row, [*own, frequency])
        elif frequency == 0 and own and block in (0, locus.curve.block):
            yield PlaneEvent("ZH", row, own)


def closing_on_zero(problem: Problem, locus: Locus) -> Flags:
    """For each row and parameter, whether the curve creeps there towards a zero that it cannot reach.

    A stay of no length is such a zero. Its rate swamps all others, so the normal forms there are rounding error.
    """
    near = np.abs(locus.points[:, -2:]) <= _ALL_BUT_ZERO * np.ptp(problem.box, axis=1)
    return near & (near.sum(axis=0) > _MOST_ROWS_AT_ZERO) & ~near.all(axis=0)


def line_crossings(problem: Problem, locus: Locus, lines: list[Line]) -> Iterator[tuple[Line, int]]:
    """Each row that lies on a chosen line. A curve that runs along one has no one point to give."""
    for test, line in enumerate(lines, locus.spectrum.stop):
        on_it = locus.track.crossed[:, test].copy()
        touches = np.abs(locus.track.tests[:, test]) <= locus.track.noise[:, test]  # as at an end, or at the seed
        if touches.all():
            continue
        on_it |= touches
        if line.value == 0:
            on_it |= closing_on_zero(problem, locus)[:, line.axis]
        if locus.stops[1] is Stop.CLOSED:
            on_it[-1] = False
        for run in np.split(np.arange(len(locus)), np.flatnonzero(np.diff(on_it)) + 1):
            if on_it[run[0]]:  # neighbours that rounding error cannot tell apart are one crossing
                yield line, int(run[np.abs(locus.track.tests[run, test]).argmin()])
