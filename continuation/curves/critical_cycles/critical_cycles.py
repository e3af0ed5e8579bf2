"""The equations of a curve of critical cycles on one mesh: those of a cycle, and a condition.

The first leave a surface of cycles. The condition is evaluated at the nearest point of that surface, so only its two
slopes along the surface are needed. So the cycles keep their own solver, whatever the kind of model, and no system of
twice the size is solved.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.critical.locus import Line
from continuation.curves.critical_cycles.condition import Condition, CurvePoint
from continuation.curves.critical_cycles.gap import Gap
from continuation.curves.critical_cycles.levels import CyclesOfLevels
from continuation.curves.critical_cycles.multipliers import multipliers_in
from continuation.curves.critical_cycles.surface import OFF_IT, CycleSurface
from continuation.curves.cycles.cycle_tests import (
    COARSENESS,
    DRIFT,
    PAST_MINUS_ONE,
    PAST_ONE,
    SPECTRUM,
    complete_tests,
    cycle_track,
)
from continuation.curves.cycles.measures import STEP_SCALE, OrbitMeasures, measure_orbit
from continuation.curves.cycles.tracer import TOO_COARSE
from continuation.curves.equilibria.coordinates import NEVER_NOTICED, parameter_weight
from continuation.numerics.loop.contract import ROUNDING

# Distances, in weights.
_SAME_SLOPES = 0.01  # after a smaller change, the corrector keeps the slopes that it has
_NEGLIGIBLE = 3e-9  # a change that the last two show to be smaller is not worked out
_SET_ASIDE = -1.0  # the logarithm of a critical multiplier, as the tests see it


class CriticalCycles:
    """A `Collocation` whose points begin with the level, and whose last equation is the condition.

    Its tests are a cycle's, with the critical multipliers set aside. Before the room to the bounds come the distance
    from each line, and the condition's own tests. Last is the kinks' margin, if there are any.
    """

    def __init__(self, cycles: CyclesOfLevels, condition: Condition, lines: Sequence[Line]) -> None:
        self.cycles, self.condition, self._surface = cycles, condition, CycleSurface(cycles)
        self.multiplier_count = cycles.equations.multiplier_count if condition.needs_multipliers else 0
        self.measures: OrbitMeasures = cycles.equations.measures
        self._gap = Gap(self._surface, condition)
        self._lines = [(-1 if axis == cycles.levels.axis else 0, value) for axis, value in lines]  # by place in a point
        self._track = cycle_track(1, len(cycles.start.point), self.multiplier_count, cycles.options)
        self._changes: list[float] = []  # those of the corrector that have led to this point
        self._offset: tuple[Floats, Floats] | None = None  # the latest residual, and the offset that it gives
        self._determinant = 0.0
        self._corrected: Floats | None = None  # where the last of them leads

    def evaluate(self, point: Floats, keeping: bool = True) -> bool:
        """The loop weighs each point that it keeps, so it is `weigh` that asks for fresh slopes."""
        if self._corrected is None or self._corrected.tobytes() != point.tobytes():
            self._changes = []
        self._point, self._is_kept, self._corrected = point, False, None
        return True

    def weigh(self, point: Floats) -> Floats:
        if not self.cycles.evaluate(point, is_fresh=True):
            raise ArithmeticError
        self._is_kept, self._changes, levels = True, [], self.cycles.levels
        level = parameter_weight(point[0], NEVER_NOTICED, levels.low, levels.high) / STEP_SCALE
        return np.concatenate([[level], self.cycles.equations.weigh(point[1:])])

    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]:
        self._surface.weights, self._border, self._offset, gap = weights, border, None, self._gap
        residual, changes = np.zeros(len(weights) - 1), self._changes
        if len(changes) < 2 or gap.is_delicate or changes[-1] ** 2 > _NEGLIGIBLE * changes[-2]:
            self._determinant = 0.0
            residual[:-1], residual[-1] = self._linearise()
            self._bordering = (self._surface.directions @ border).tolist()
            self._determinant = gap.slopes[0] * self._bordering[1] - gap.slopes[1] * self._bordering[0]
        if not (self._determinant and math.isfinite(self._determinant)):
            raise ArithmeticError
        return min(ROUNDING / gap.rounding, 1.0), residual

    def solve(self, vector: Floats) -> Floats:
        if not self._determinant:
            raise ArithmeticError
        gap, along = vector[-2:].tolist()
        offset: Floats | float = 0.0
        if vector[:-2].any():
            is_known = self._offset and self._offset[0].tobytes() == vector[:-2].tobytes()
            offset = self._offset[1] if self._offset and is_known else self._surface.offset(vector[:-2])
            along -= float(self._border @ offset)
        (first, second), (by_first, by_second) = self._gap.slopes, self._bordering
        shares = np.array([gap * by_second - along * second, along * first - gap * by_first]) / self._determinant
        change = offset + shares @ self._surface.directions
        self._changes.append(float(np.abs(change).max()))
        self._corrected = self._point - change * self._surface.weights
        return change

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

        tests, noise, heading = track.tests[0].tolist(), track.noise[0].tolist(), tangent / weights
        heading *= self._surface.length / math.sqrt(heading @ heading)
        in_the_plane = self._surface.directions[:, :: len(point) - 1].T, heading[:: len(point) - 1], self._gap.error
        seen = CurvePoint(orbit, multipliers, critical, tests[PAST_ONE], tests[PAST_MINUS_ONE], *in_the_plane)
        rows = list(zip(tests[1:], noise[1:], strict=True))
        rows[-1:-1] = [(point[place] - value, 0.0) for place, value in self._lines] + self.condition.observe(seen)
        rows += [(self.cycles.kinks.margin(orbit), 0.0)] if self.cycles.kinks else []
        values, noises = np.array(rows).T
        return values, noises, record

    def _linearise(self) -> tuple[Floats, float]:
        """Returns the residuals of the cycle's equations and of the condition."""
        point, surface, gap = self._point, self._surface, self._gap
        residual = surface.factored() if self._is_kept else surface.residual(point, is_fresh=False)
        value = None
        if self._is_kept and gap.rounding and not gap.is_delicate:  # it is on the surface, and its factors are fresh
            value, foot = gap.at(point, is_factored=True), point
            self._keep_record(foot)
        is_stale = not self._changes or self._changes[-1] > _SAME_SLOPES
        if is_stale:
            surface.span(point, residual, self._border)
        is_near = True
        if value is None:
            self._offset = residual, surface.offset(residual)
            is_near = np.abs(self._offset[1]).max() < OFF_IT
            foot = gap.on_the_surface(point - self._offset[1] * surface.weights) if is_near else point
            value = gap.at(foot)
            if self._is_kept:
                self._keep_record(foot)
        if is_stale:
            value = gap.differentiate(foot, value, both=self._is_kept or gap.is_delicate)
        return residual, value if is_near else 0.0

    def _keep_record(self, point: Floats) -> None:
        """Of the point whose gap was evaluated last."""
        self.measures, record = self.cycles.equations.measures, self._track.records[0]
        if self.condition.needs_multipliers:
            record[:] = self._gap.record
        else:
            record[:] = 0.0
            measure_orbit(self.measures, point[-len(self.cycles.start.point) :], np.empty(len(point)))
