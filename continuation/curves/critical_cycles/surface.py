"""The equations of a curve of critical cycles on one mesh: those of a cycle, and a condition.

The first leave a surface of cycles. The condition is evaluated at the nearest point of that surface, so only its two
derivatives along the surface are needed, and differences give those. So the cycles keep their own solver, whatever the
kind of model, and no system of twice the size is solved.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.critical.locus import Line
from continuation.curves.critical_cycles.condition import NO_MULTIPLIERS, Condition, CurvePoint, Multipliers
from continuation.curves.critical_cycles.levels import CyclesOfLevels
from continuation.curves.cycles.cycle_tests import (
    AMPLITUDE,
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
from continuation.numerics.linear.vectors import oblique
from continuation.numerics.loop.contract import ROUNDING

# Distances, in weights.
_NUDGE = 1e-6  # of the level, for the cycle's equations
_SHORTEST_DIFFERENCE, _LONGEST_DIFFERENCE = 1e-6, 1e-2  # for the condition: the flatter it is, the longer
_ON_THE_SURFACE, _OFF_THE_SURFACE = (
    1e-10,
    0.5,
)  # from it: as good as none; and too far for the condition to be evaluated
_SAME_SLOPES = 0.01  # within which the corrector keeps the derivatives that it has

_ONLY_ROUNDING = 1e-11  # a move that changes little but the rounding errors
_DELICATE = 1e-12  # with more of those, the condition is so flat that each difference must keep to the surface
_CENTRAL_FROM = 1e-10  # and with more still, differences are central
_RESIDUAL_ROUNDING = 1e-15  # of a scaled equation, over the largest coordinate
_NOISE_MARGIN, _LEAST_NOISE = 2, 1e-15  # the condition's noise is this multiple of the most that was seen, plus so much
_MOST_PROJECTIONS = 4
_TOO_SHORT = 5  # a difference that should have been longer by this factor is taken again
_COLLIDING = 0.01  # two multipliers within this distance are each inaccurate, but their product is not
_SET_ASIDE = -1.0  # the logarithm of a critical multiplier, as the tests see it


class CriticalCycles:
    """A `Collocation` whose points begin with the level, and whose last equation is the condition.

    Its tests are a cycle's, with the critical multipliers set aside. Before the room to the bounds come the distance
    from each line, and the condition's own tests. Last is the kinks' margin, if there are any.
    """

    def __init__(self, cycles: CyclesOfLevels, condition: Condition, lines: Sequence[Line]) -> None:
        self.cycles, self.condition, self.levels = cycles, condition, cycles.levels
        self.multiplier_count = cycles.equations.multiplier_count if condition.needs_multipliers else 0
        self._line_places = [-1 if line.axis == self.levels.axis else 0 for line in lines]  # in a point
        self._line_values = np.array([line.value for line in lines])
        self._track = cycle_track(1, len(cycles.start.point), self.multiplier_count, cycles.options)
        self._slopes_at: Floats | None = None
        self._noise = 0.0  # in the condition's value; it is measured once on each mesh
        self._is_delicate = False  # whether it changes far more across the surface than along it
        self._rounding = 0.0  # the error, in weights, that this gives the curve
        self.measures: OrbitMeasures = cycles.equations.measures

    def evaluate(self, point: Floats, keeping: bool = True) -> bool:
        """The loop weighs each point that it keeps, so it is `weigh` that asks for fresh derivatives."""
        self._point, self._is_kept = point, False
        return True

    def weigh(self, point: Floats) -> Floats:
        if not self.cycles.evaluate(point, is_fresh=True):
            raise ArithmeticError
        self._is_kept = True
        level = parameter_weight(point[0], NEVER_NOTICED, self.levels.low, self.levels.high) / STEP_SCALE
        return np.append(level, self.cycles.equations.weigh(point[1:]))

    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]:
        point, self._weights, self._determinant = self._point, weights, 0.0
        residual = self._factored() if self._is_kept else self._residual(point, is_fresh=False)
        is_stale = self._slopes_at is None or self._is_kept or self._distance(self._slopes_at) > _SAME_SLOPES
        if is_stale:
            self._span_the_surface(residual)
        offset = self._across_the_surface(residual)
        height = float(np.abs(offset).max())
        foot = self._settled(point - offset * weights) if height < _OFF_THE_SURFACE else point
        gap = self._gap(foot)
        if self._is_kept:
            self._keep_record(foot)
        if is_stale:
            gap = self._differentiate(foot, gap)
        self._border, self._bordering = border, self._surface @ border
        self._determinant = self._slopes[0] * self._bordering[1] - self._slopes[1] * self._bordering[0]
        if not (self._determinant and math.isfinite(self._determinant + height)):
            raise ArithmeticError
        return min(ROUNDING / self._rounding, 1.0), np.append(residual, gap if height < _OFF_THE_SURFACE else 0.0)

    def solve(self, vector: Floats) -> Floats:
        if not self._determinant:
            raise ArithmeticError
        offset = self._across_the_surface(vector[:-2]) if vector[:-2].any() else np.zeros(len(vector))
        gap, along = vector[-2], vector[-1] - self._border @ offset
        first = gap * self._bordering[1] - along * self._slopes[1]
        second = along * self._slopes[0] - gap * self._bordering[0]
        return offset + np.array([first, second]) / self._determinant @ self._surface

    def observe(self, point: Floats, tangent: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        track, orbit, multipliers = self._track, self.cycles.orbit_at(point), self._multipliers(self._track.records[0])
        critical = self.condition.critical(multipliers)
        track.records[0, DRIFT] = _drift_of_products(multipliers, critical, track.records[0, DRIFT])
        spectrum = track.records[0, SPECTRUM:].reshape(2, -1)
        spectrum[:], aside = _with_critical_last(multipliers, critical)
        true_logs, spectrum[0, aside] = spectrum[0, aside], _SET_ASIDE
        track.points[0] = orbit.point
        complete_tests(self.cycles.options, orbit.transform, self.measures, track)
        spectrum[0, aside] = true_logs
        track.records[0, COARSENESS] = max(track.records[0, COARSENESS], TOO_COARSE * self.condition.wear(orbit))

        tests, noise, heading = track.tests[0], track.noise[0], tangent / weights
        turning = self._surface[:, [0, -1]].T, heading[[0, -1]] / np.linalg.norm(heading) * self._length, self._error
        own = self.condition.observe(
            CurvePoint(orbit, multipliers, critical, tests[PAST_ONE], tests[PAST_MINUS_ONE], *turning)
        )
        lines = [(gap, 0.0) for gap in (point[self._line_places] - self._line_values).tolist()]
        margin = [(self.cycles.kinks.margin(orbit), 0.0)] if self.cycles.kinks else []
        further = np.array([*lines, *own, (tests[-1], noise[-1]), *margin]).T
        return np.append(tests[1:-1], further[0]), np.append(noise[1:-1], further[1]), track.records[0]

    # The surface

    def _residual(self, point: Floats, is_fresh: bool) -> Floats:
        if not self.cycles.evaluate(point, is_fresh):
            raise ArithmeticError
        return self._factored()

    def _factored(self) -> Floats:
        """Factor the cycle's equations, bordered by a row that has nothing to do with them. Returns their residual."""
        pivot, residual = self.cycles.equations.factor(self._weights[1:], oblique(len(self._weights) - 1))
        if math.isnan(pivot):
            raise ArithmeticError
        return residual

    def _span_the_surface(self, residual: Floats) -> None:
        """Two perpendicular vectors of one length: along the branch of this level, and towards the next level."""
        point, solve = self._point, self.cycles.equations.solve
        along = np.append(0.0, solve(np.eye(1, len(point) - 1, len(point) - 2)[0]))
        nudge = math.copysign(_NUDGE, self.levels.low + self.levels.high - 2 * point[0])
        nudged = point.copy()
        nudged[0] += nudge * self._weights[0]
        by_level = (self._residual(nudged, is_fresh=False) - residual) / nudge
        across = np.append(1.0, -self.cycles.equations.solve(np.append(by_level, 0.0)))
        along /= np.linalg.norm(along)
        across -= (across @ along) * along
        surface = np.array([along, across / np.linalg.norm(across)])
        self._length = 1 / float(np.abs(surface).max())
        self._surface = surface * self._length

    def _across_the_surface(self, residual: Floats) -> Floats:
        """The shortest change, in weights, that makes this change in the cycle's equations."""
        offset = np.append(0.0, self.cycles.equations.solve(np.append(residual, 0.0)))
        return offset - (self._surface @ offset / self._length**2) @ self._surface

    def _settled(self, point: Floats) -> Floats:
        """A point that is all but on the surface. For a delicate condition, it is put right on it."""
        for _ in range(_MOST_PROJECTIONS if self._is_delicate else 0):
            offset = self._across_the_surface(self._residual(point, is_fresh=False))
            if not (height := np.abs(offset).max()) < _OFF_THE_SURFACE:
                break
            point = point - offset * self._weights
            if height < _ON_THE_SURFACE:
                break
        return point

    def _distance(self, other: Floats) -> float:
        return float(np.abs((self._point - other) / self._weights).max())

    # The condition

    def _gap(self, point: Floats) -> float:
        if not self.condition.needs_multipliers:
            return self.condition.gap(self.cycles.orbit_at(point), NO_MULTIPLIERS)
        self._residual(point, is_fresh=True)
        self._record = self.cycles.equations.observe(point[1:], point[1:], self._weights[1:])[2]
        return self.condition.gap(self.cycles.start, self._multipliers(self._record))

    def _differentiate(self, foot: Floats, gap: float) -> float:
        """Find the condition's slopes along the surface, by differences whose length suits its rounding error.

        Returns the gap, which has been evaluated again if the condition turns out to be delicate.
        """
        directions = self._surface * self._weights
        if not self._noise:
            self._noise = self._noise_at(foot, gap)
        while True:
            (length, is_central), was_delicate = _difference_for(self._rounding), self._is_delicate
            ahead = np.array([self._gap(self._settled(foot + length * one)) for one in directions])
            if is_central:
                self._slopes = (ahead - [self._gap(self._settled(foot - length * one)) for one in directions]) / (
                    2 * length
                )
            else:
                self._slopes = (ahead - gap) / length
            self._rounding = self._noise / (math.hypot(*self._slopes) + self._noise)
            self._is_delicate |= self._rounding > _DELICATE and self.condition.needs_multipliers
            if self._is_delicate and not was_delicate:
                gap = self._gap(foot := self._settled(foot))
            elif not _difference_for(self._rounding)[0] > _TOO_SHORT * length:
                break
        self._slopes_at, self._error = self._point, (length**2 if is_central else length) + self._rounding / length
        return gap

    def _noise_at(self, foot: Floats, gap: float) -> float:
        """Of the condition: from its own rounding, and from that with which the cycle's equations are solved."""
        rounding = _RESIDUAL_ROUNDING * max(np.abs(foot[1:-2]).max(), 1.0) * (oblique(len(foot) - 2) - 1)
        moves = [*(_ONLY_ROUNDING * self._surface), self._across_the_surface(rounding)]
        return _NOISE_MARGIN * max(abs(self._gap(foot + move * self._weights) - gap) for move in moves) + _LEAST_NOISE

    def _keep_record(self, point: Floats) -> None:
        """Of the point whose gap was evaluated last."""
        self.measures, record = self.cycles.equations.measures, self._track.records[0]
        if self.condition.needs_multipliers:
            record[:] = self._record
        else:
            record[:] = 0.0
            measure_orbit(self.measures, point[-len(self.cycles.start.point) :], np.empty(len(point)))
        record[AMPLITUDE] = self.measures.amplitude[0]

    def _multipliers(self, record: Floats) -> Multipliers:
        logs, angles = record[SPECTRUM:].reshape(2, -1).tolist()
        return Multipliers(logs, angles, max(len(logs) - len(self.cycles.options.absent), 0))


def _difference_for(rounding: float) -> tuple[float, bool]:
    """The length that balances a difference's two errors, and whether it should be a central one."""
    if rounding < _CENTRAL_FROM:
        return max(math.sqrt(rounding), _SHORTEST_DIFFERENCE), False
    return min(math.cbrt(rounding), _LONGEST_DIFFERENCE), True


def _drift_of_products(multipliers: Multipliers, critical: list[int], drift: float) -> float:
    """A cycle's estimate is of each multiplier's error. Where a critical one collides with another, their product's is far less."""
    values = np.exp(np.minimum(multipliers.logs, 1.0) + 1j * np.array(multipliers.angles))
    gap = min((np.delete(np.abs(values - values[k]), k).min(initial=1.0) for k in critical), default=1.0)
    return drift * min(max(gap, drift), 1.0) if gap < _COLLIDING else drift


def _with_critical_last(multipliers: Multipliers, critical: list[int]) -> tuple[Floats, list[int]]:
    """The logarithms and the angles, with the critical ones last among their kind; and their new places."""
    logs, angles, present = list(multipliers.logs), list(multipliers.angles), multipliers.present
    if len(critical) == 1:
        (own,) = critical
        exact = 0.0 if abs(angles[own]) < math.pi / 2 else math.pi
        for k in range(present) if own < present else range(present, len(logs)):
            if k != own and math.hypot(logs[k], abs(angles[k]) - exact) < _COLLIDING:
                logs[k], angles[k] = logs[k] + logs[own], exact
                break
        logs[own], angles[own] = 0.0, exact
    order = sorted(range(len(logs)), key=lambda k: (k >= present, k in critical, -logs[k]))
    return np.array([[logs[k] for k in order], [angles[k] for k in order]]), [order.index(k) for k in critical]
