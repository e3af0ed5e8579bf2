"""The compiled curve of critical cycles, for callers in Python; and its condition and tests, which are in Python."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.critical.locus import Line
from continuation.curves.critical_cycles.condition import Condition, CurvePoint
from continuation.curves.critical_cycles.critical_cycles import STATUS_SIZE, CriticalCycles
from continuation.curves.critical_cycles.cycles_of_levels import CyclesOfLevels
from continuation.curves.critical_cycles.gap import KEPT, TANGENT_ERROR, Gap
from continuation.curves.critical_cycles.multipliers import NO_MULTIPLIERS, multipliers_in
from continuation.curves.critical_cycles.surface import make_surface
from continuation.curves.cycles.cycle_tests import (
    COARSENESS,
    DRIFT,
    MULTIPLIERS,
    PAST_MINUS_ONE,
    PAST_ONE,
    SPECTRUM,
    complete_tests,
    cycle_track,
)
from continuation.curves.cycles.measures import OrbitMeasures, measure_orbit
from continuation.curves.cycles.tracer import TOO_COARSE
from continuation.numerics.jit.callbacks import Callbacks
from continuation.numerics.loop.compiled_curve import CompiledCurve
from continuation.numerics.loop.contract import make_track
from continuation.numerics.loop.python_curve import called

_SET_ASIDE = -1.0  # the logarithm of a critical multiplier, as the tests see it


class CriticalCollocation(CompiledCurve):
    """A `Collocation` whose points begin with the level.

    Its tests are a cycle's, with the critical multipliers set aside. At `bounds_test` is the room to the bounds, and
    before that come the distance from each line, and the condition's own tests. Last is any kinks' margin.
    """

    def __init__(self, cycles: CyclesOfLevels, condition: Condition, lines: Sequence[Line]) -> None:
        self._callbacks = Callbacks()
        self._observer = observer = _Observer(cycles, condition, lines, self._callbacks)
        self.multiplier_count = observer.multiplier_count
        self.bounds_test = MULTIPLIERS + self.multiplier_count + len(lines) + len(condition.tests)
        size, tests, record = 1 + cycles.unknowns, self.bounds_test + 2, SPECTRUM + 2 * self.multiplier_count
        in_python = called(observer, size, max(tests, record), self._callbacks)
        curve = CriticalCycles(observer.gap, in_python, np.full(STATUS_SIZE, np.nan), *np.zeros((6, size)))
        super().__init__(curve, make_track(1, size, tests, record))

    @property
    def measures(self) -> OrbitMeasures:
        return self._observer.measures


class _Observer:
    """It answers the compiled code."""

    def __init__(
        self, cycles: CyclesOfLevels, condition: Condition, lines: Sequence[Line], callbacks: Callbacks
    ) -> None:
        self.cycles, self.condition = cycles, condition
        self.multiplier_count = cycles.equations.multiplier_count if condition.needs_multipliers else 0
        self.measures = cycles.equations.measures  # of the cycle that was kept last
        self._track = cycle_track(1, len(cycles.start.point), self.multiplier_count, cycles.options)  # the same
        self._lines = [(-1 if axis == cycles.levels.axis else 0, value) for axis, value in lines]  # by place in a point
        self.gap = Gap(
            surface=make_surface(cycles, callbacks),
            condition=callbacks.add(self._value),
            point=np.zeros(1 + cycles.unknowns),
            cycle=cycles.track,
            needs_multipliers=condition.needs_multipliers,
            slopes=np.zeros(2),
            status=np.zeros(4),
            scratch=np.zeros((3, 1 + cycles.unknowns)),
        )

    def _value(self, question: int) -> float:
        cycles, point, record = self.cycles, self.gap.point, self.gap.cycle.records[0]
        if question == KEPT:
            self.measures = cycles.equations.measures
            self._track.records[0] = record if self.condition.needs_multipliers else 0.0
        if self.condition.needs_multipliers:
            return self.condition.gap(cycles.start, multipliers_in(record, len(cycles.options.absent)))
        if question == KEPT:
            measure_orbit(self.measures, point[-len(cycles.start.point) :], np.empty(len(point)))
        return self.condition.gap(cycles.orbit_at(point), NO_MULTIPLIERS)

    def observe(self, point: Floats, tangent: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        track, record, orbit = self._track, self._track.records[0], self.cycles.orbit_at(point)
        multipliers = multipliers_in(record, len(self.cycles.options.absent))
        critical, spectrum = self.condition.critical(multipliers), record[SPECTRUM:].reshape(2, -1)
        record[DRIFT] = multipliers.error_of_products(critical, record[DRIFT])
        ordered, aside = multipliers.with_last(critical)
        spectrum[:], track.points[0] = ordered, orbit.point
        spectrum[0, aside] = _SET_ASIDE
        complete_tests(self.cycles.options, orbit.transform, self.measures, track)
        spectrum[:], record[COARSENESS] = ordered, max(record[COARSENESS], TOO_COARSE * self.condition.wear(orbit))

        tests, noise = track.tests[0].tolist(), track.noise[0].tolist()
        moves = self._in_the_plane(tangent / weights)
        seen = CurvePoint(orbit, multipliers, critical, tests[PAST_ONE], tests[PAST_MINUS_ONE], *moves)
        rows = list(zip(tests[1:], noise[1:], strict=True))
        rows[-1:-1] = [(point[place] - value, 0.0) for place, value in self._lines] + self.condition.observe(seen)
        rows += [(self.cycles.kinks.margin(orbit), 0.0)] if self.cycles.kinks else []
        values, noises = np.array(rows).T
        return values, noises, record

    def _in_the_plane(self, heading: Floats) -> tuple[Floats, Floats, float]:
        """The last three fields of a `CurvePoint`."""
        directions, parameters = self.gap.surface.directions, slice(None, None, len(heading) - 1)
        as_long = math.sqrt(directions[0] @ directions[0] / (heading @ heading))
        return directions[:, parameters].T, as_long * heading[parameters], self.gap.status[TANGENT_ERROR]
