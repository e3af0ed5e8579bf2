"""What the zeros of the tests along a curve of cycles mean: points of codimension two, and chosen lines."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from continuation.analysis.cycle_plane.cycle_locus import CycleLocus
from continuation.curves.critical.locus import Line
from continuation.curves.critical_cycles.condition import Condition
from continuation.curves.critical_cycles.doubling import Doubling
from continuation.curves.critical_cycles.fold import Fold
from continuation.curves.critical_cycles.torus import Torus
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import DRIFT, MULTIPLIERS, REAL, SPECTRUM, TRUSTED_DRIFT

# Where a further multiplier becomes critical: the type of point, by the two curves that this would give.
_MEETINGS = {
    ("LPC", "LPC"): "R1",
    ("PD", "PD"): "R2",
    ("NS", "NS"): "NSNS",
    ("LPC", "PD"): "LPPD",
    ("LPC", "NS"): "LPNS",
    ("NS", "PD"): "PDNS",
}
_ON_A_LINE = 1e-10  # of a range


class CurveEvent(NamedTuple):
    type: str
    row: int
    leaving: Condition | None = None  # that of another curve through the same cycle


def condition_of(cycle: Cycle, test: int) -> Condition:
    """That which keeps one of a cycle's multipliers on the unit circle."""
    angle = abs(cycle.record[SPECTRUM:].reshape(2, -1)[1, test - MULTIPLIERS].item())
    if REAL < angle < math.pi - REAL:
        return Torus(math.cos(angle))
    return Fold() if angle < math.pi / 2 else Doubling()


def curve_events(locus: CycleLocus) -> Iterator[CurveEvent]:
    """A test may also change its sign by a jump, or where the multipliers are lost in error. That is no point."""
    name = locus.condition.name
    for row, cycle in enumerate(locus.cycles):
        if not cycle.crossed or not cycle.located or cycle.record[DRIFT] > TRUSTED_DRIFT:
            continue
        for test, kind in enumerate(locus.condition.tests, locus.first_own_test):
            if test in cycle.crossed:
                yield CurveEvent(kind, row, {"R1": Fold(), "R2": Doubling()}.get(kind))
        for test in [test for test in cycle.critical if test in cycle.own_tests][:1]:
            other = condition_of(cycle, test)
            if kind := _MEETINGS.get((min(name, other.name), max(name, other.name)), ""):
                yield CurveEvent(kind, row, {"R1": Torus(1.0), "R2": Torus(-1.0)}.get(kind, other))


def line_crossings(locus: CycleLocus, lines: Sequence[Line]) -> Iterator[tuple[Line, int]]:
    """Each cycle that lies on a chosen line. A curve that runs along one has no one point to give."""
    for test, line in enumerate(lines, locus.cycles[0].multiplier_tests.stop):
        touches = np.abs(locus.places[:, line.axis] - line.value) <= _ON_A_LINE * np.ptp(locus.levels.box[line.axis])
        if not touches.all():
            yield from ((line, row) for row, cycle in enumerate(locus.cycles) if touches[row] or test in cycle.crossed)
