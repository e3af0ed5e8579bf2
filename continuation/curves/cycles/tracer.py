"""Following one branch of cycles, in segments of a few steps, with a new mesh for each."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import AMPLITUDE, COARSENESS, DRIFT, MULTIPLIERS, SPECTRUM, TRUSTED_DRIFT
from continuation.curves.cycles.ends import CycleEnd
from continuation.curves.cycles.forced.meshes import on_next_calendar, refitted
from continuation.curves.cycles.measures import CycleOptions
from continuation.curves.cycles.mesh import MAX_INTERVALS, adapted, remeshed
from continuation.curves.cycles.segments import SegmentFollower, Steps
from continuation.curves.faces.problem import Problem
from continuation.numerics.loop.contract import SINGULAR, Stop, Track

MAX_STEPS = 20_000
_FIRST_STEP, _STEP_CUT = 0.3, 3  # in weights; and what it is divided by after a segment that gains no cycle
_FIRST_SEGMENT, _LONGEST_SEGMENT = 4, 12  # steps
_MAX_FIRST_MESHES, _MAX_FAILURES = 12, 8  # meshes to try for the first cycle; segments in a row that fail
_CRAWLING, _MAX_CRAWLS = 1e-3, 15  # a step, in weights; and the segments in a row that may have none longer
_FINE, TOO_COARSE = 1.3, 2.2  # pieces needed by some interval: 4 and 50 times the tolerance
_SLOW_COARSENING = 1.6  # segments grow longer while the coarseness rises by less than this factor in one
_LOCATED = 1e-4  # a test that changes sign must be this small for its zero to count as located
# Where a point's multipliers drift too much for a label, but less than the first of these, each interval is cut into so
# many pieces, so many times at most. The mesh then stays that fine for so many segments.
_BEYOND_HELP, _FINER, _MOST_REFINEMENTS, _KEPT_FINE = 0.1, 1.6, 2, 3
_AS_FINE = 0.9  # pieces of each interval that give a mesh of the same size, with its margin
_STEPS_PER_ZERO, _STEPS_PER_MISS = 8, 60  # locating one, or failing to, takes about as long as so many steps
_WITH_KINKS = 10  # times as long takes the step of a forced orbit that has kinks, of which it crosses dozens
_OUTGROWN = 4  # units of amplitude at which a state gets a larger unit
# A sharp front takes thousands of steps to move. So of a segment with at least so many rows and mesh points, in which
# the log period, the parameter (in weights) and the relative amplitude change less than this, only the end is kept.
_THIN_ROWS, _THIN_MESH = 4, 101
_THIN_PERIOD, _THIN_PARAMETER, _THIN_AMPLITUDE = 0.05, 0.5, 0.02

EndTest = Callable[[list[Cycle]], CycleEnd | None]  # given the cycles so far, the end that they have reached


class CycleTracer:
    """Continuation in one direction. Call `correct_start` and then `go`, which fill in `cycles`."""

    def __init__(
        self, problem: Problem, start: CycleStart, options: CycleOptions, intervals: int | None = None
    ) -> None:
        """With `intervals`, the mesh moves but keeps that size."""
        self.options, self.intervals, self._forcing = options, intervals, problem.forcing
        self._follower = self._make_follower(problem, start)
        if self._follower.kinks:
            start = self._follower.kinks.fitted(start, self._follower.refinement)
        self.start = start  # of the next segment
        self.cycles: list[Cycle] = []
        self.work = 0  # the intervals of all its steps together
        self._fallback = start  # the same, before it was moved to a new mesh
        self._first_step, self._segment = _FIRST_STEP, _FIRST_SEGMENT
        self._steps = self._refinements = self._kept_fine = 0
        self._has_approached = False  # whether the start has just been moved by damped steps

    def _make_follower(self, problem: Problem, start: CycleStart) -> SegmentFollower:
        return SegmentFollower(problem, start, self.options)

    def approach(self) -> bool:
        """Move a start that is known to be far from its branch near to that. Says whether that worked."""
        if nearer := self._follower.approach(self.start):
            self.start = nearer
        return nearer is not None

    def correct_start(self) -> bool:
        """Correct the start, on a mesh that suits it. Says whether that worked."""
        for _ in range(_MAX_FIRST_MESHES):
            if len(self.start.mesh) > MAX_INTERVALS + 1:
                return False
            steps = self._follow(0)
            if not steps.length and self.approach():
                steps = self._follow(0)
            if not (steps.length and self.options.low <= steps.track.points[0, -1] <= self.options.high):
                return False
            fine = steps.track.records[0, COARSENESS] < _FINE
            if self.intervals:
                fine = self.intervals == len(self.start.mesh) - 1
            if self._follower.kinks:
                fine = fine and self._follower.kinks.margin(self._orbit(steps, 0)) > 0
            if fine:
                self._keep(steps, 1)
            self._restart_from(steps, 0)
            if fine:
                return True
        return False

    def reversed(self) -> Self:
        """A copy that goes the other way from the corrected start."""
        other = copy.copy(self)
        other.cycles, other.work = [replace(self.cycles[0], crossed=[])], 0
        other.start, other._fallback = self.start.turned_round(), self._fallback.turned_round()
        return other

    def go(self, find_end: EndTest) -> CycleEnd:
        """Follow the branch to its end."""
        failures = crawls = 0
        while self._steps < MAX_STEPS:
            steps = self._follow(self._segment)
            track, count, stop, _ = steps
            kept = count
            coarse = track.records[1:count, COARSENESS] > TOO_COARSE
            if self.intervals is None and coarse.any():
                kept, stop = 1 + int(coarse.argmax()), Stop.FULL
            if self.intervals is None and (unsure := self._first_unsure(track, kept)) is not None:
                kept, stop, least_pieces = max(unsure, 1), Stop.FULL, _FINER
                self._refinements, self._kept_fine = self._refinements + 1, _KEPT_FINE
            elif self._kept_fine:
                self._kept_fine, least_pieces = self._kept_fine - 1, _AS_FINE
            else:
                self._refinements, least_pieces = 0, 0.0
            if least_pieces:
                np.maximum(self._follower.refinement, least_pieces, out=self._follower.refinement)
            if kept > 1 or stop is Stop.EDGE:
                self._keep(steps, kept)
            if kept > 1 and (end := find_end(self.cycles)):
                return end
            if stop is Stop.EDGE and count and self._turns_the_page(self._orbit(steps, count - 1)):
                continue
            if stop in (Stop.EDGE, Stop.TERMINAL) and count:
                return CycleEnd("end of range" if stop is Stop.EDGE else "state bound")
            failures = 0 if kept > 1 and stop is Stop.FULL else failures + 1
            crawls = crawls + 1 if self._first_step < _CRAWLING else 0
            if failures > _MAX_FAILURES or crawls > _MAX_CRAWLS or len(self.start.mesh) > MAX_INTERVALS:
                return CycleEnd("stalled")
            self._plan_segment(steps, kept)
        return CycleEnd("too many steps")

    def _turns_the_page(self, last: CycleStart) -> bool:
        """At the end of a calendar, go on in the next one. Says whether there is one."""
        if self._forcing is None or (start := on_next_calendar(self._forcing, last)) is None:
            return False
        self._fallback = self.start = start
        if self._follower.kinks:
            self.start = self._follower.kinks.fitted(start, np.ones(len(start.mesh) - 1))
        self._steps += 1
        return True

    def _first_unsure(self, track: Track, count: int) -> int | None:
        """The first row at which a multiplier passes the unit circle, and which a finer mesh may give a label."""
        drifts = track.records[:count, DRIFT]
        if self._refinements < _MOST_REFINEMENTS and max(drifts.tolist(), default=0.0) > TRUSTED_DRIFT:
            of_multipliers = track.crossed[:count, MULTIPLIERS : MULTIPLIERS + (track.records.shape[1] - SPECTRUM) // 2]
            unsure = of_multipliers.any(axis=1) & (drifts > TRUSTED_DRIFT) & (drifts < _BEYOND_HELP)
            return int(unsure.argmax()) if unsure.any() else None
        return None

    def _follow(self, steps: int) -> Steps:
        taken = self._follower.follow(self.start, steps, self._first_step)
        is_dear = self._forcing and self._follower.kinks
        self.work += len(self.start.mesh) * taken.length * (_WITH_KINKS if is_dear else 1)
        return taken

    def _orbit(self, steps: Steps, row: int) -> CycleStart:
        point, tangent = steps.track.points[row].copy(), steps.track.tangents[row].copy()
        return self.start._replace(mesh=steps.meshes[row], point=point, tangent=tangent)

    def _keep(self, steps: Steps, count: int) -> None:
        """Add a segment's first `count` rows to the cycles."""
        self._steps += count - 1
        track = steps.track
        records, signs = track.records[:count].copy(), track.signs[:count].copy()
        signs[:, SINGULAR] = 0  # the determinant's sign cannot be compared between meshes
        repeated = 0
        if self.cycles:  # row 0 is the last cycle again, on another mesh, and a test may change sign between the two
            repeated, last = 1, self.cycles[-1]
            signs = np.where(signs == 0, last.signs, signs)
            if flipped := (signs[0] * last.signs < 0).nonzero()[0].tolist():
                last.crossed = sorted({*last.crossed} ^ {*flipped})
                last.located = bool((np.abs(track.tests[0, flipped]) < _LOCATED).all())
        first = len(self.cycles) - repeated
        for row in range(count - 1 if self._changes_little(track, count) else repeated, count):
            self.cycles.append(Cycle(self._orbit(steps, row), records[row], signs[row]))
        for row, test in zip(*track.crossed[:count].nonzero(), strict=True):
            self.cycles[first + row].crossed.append(int(test))
            is_located = bool(abs(track.tests[row, test]) < _LOCATED)
            self.cycles[first + row].located &= is_located
            self.work += len(self.start.mesh) * (_STEPS_PER_ZERO if is_located else _STEPS_PER_MISS)

    def _changes_little(self, track: Track, count: int) -> bool:
        if count < _THIN_ROWS or len(self.start.mesh) < _THIN_MESH:
            return False
        if track.crossed[:count].any() or (self.cycles and self.cycles[-1].crossed):
            return False
        period, parameter = np.ptp(track.points[:count, -2:], axis=0).tolist()
        amplitudes = track.records[:count, AMPLITUDE]
        same_size = np.ptp(amplitudes) < _THIN_AMPLITUDE * amplitudes[0]
        return same_size and period < _THIN_PERIOD and parameter < _THIN_PARAMETER * track.weights[0, -1]

    def _plan_segment(self, steps: Steps, kept: int) -> None:
        """Choose the next segment's mesh, length and first step."""
        track, count = steps.track, steps.length
        if not count and not self._has_approached and (nearer := self._follower.approach(self.start)):
            self.start, self._has_approached = nearer, True
            return
        self._has_approached = False
        if not count:  # the corrector failed on the new mesh: go back to the old one, with every interval halved
            old, kinks = self._fallback.mesh, self._follower.kinks
            if kinks:
                self.start = kinks.fitted(self._fallback, np.full(len(old) - 1, 2.0))
            elif self._forcing:
                self.start = refitted(self._fallback, np.full(len(old) - 1, 2.0))
            else:
                self.start = _on_mesh(
                    self._fallback, np.interp(np.arange(2 * len(old) - 1) / 2, np.arange(len(old)), old)
                )
            return
        if kept > 1:
            back = kept - 3 if kept > 2 and track.crossed[kept - 2].any() else kept - 2  # a zero cuts a step in two
            self._first_step = float(np.abs((track.points[kept - 1] - track.points[back]) / track.weights[back]).max())
        else:
            self._first_step /= _STEP_CUT
        coarsening = track.records[count - 1, COARSENESS] / max(track.records[0, COARSENESS], 1.0)
        self._segment = min(self._segment + 2, _LONGEST_SEGMENT) if coarsening < _SLOW_COARSENING else max(2, kept - 1)
        self._restart_from(steps, kept - 1)

    def _restart_from(self, steps: Steps, row: int) -> None:
        self._fallback = orbit = self._orbit(steps, row)
        kinks, refinement = self._follower.kinks, self._follower.refinement
        if kinks:
            self.start = kinks.fitted(orbit, refinement)
        elif self._forcing:
            self.start = refitted(orbit, refinement)
        else:
            self.start = _on_mesh(orbit, adapted(orbit.mesh, refinement, orbit.doubled, self.intervals))
        if not all(self.start.transform.logarithmic.tolist()):
            self._enlarge_units()

    def _enlarge_units(self) -> None:
        transform = self.start.transform
        nodes, tangents = (v[:-2].reshape(-1, len(transform.free)) for v in (self.start.point, self.start.tangent))
        factors = np.where(transform.logarithmic, 1.0, np.maximum(np.ptp(nodes, axis=0) / 2, 1.0))
        if factors.max() > _OUTGROWN:
            nodes /= factors
            tangents /= factors
            self.start = self.start._replace(transform=transform._replace(units=transform.units * factors))


def _on_mesh(start: CycleStart, mesh: Floats) -> CycleStart:
    point, tangent = (remeshed(vector, start.mesh, mesh) for vector in (start.point, start.tangent))
    return start._replace(mesh=mesh, point=point, tangent=tangent)
