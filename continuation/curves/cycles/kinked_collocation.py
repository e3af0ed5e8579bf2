"""The equations of cycles that cross kinks: those on a fixed mesh, and for each switch a time and its kink's gap."""

import math

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import DEGREE
from continuation.curves.cycles.collocation import ECHO, Collocation, CycleStart
from continuation.curves.cycles.delays.echoes import lags, offset, sources_of
from continuation.curves.cycles.kinks import Kinks
from continuation.curves.cycles.ode_collocation import OdeCollocation
from continuation.curves.cycles.transform import rates_along
from continuation.numerics.linear.vectors import oblique

_TIME_WEIGHT = 0.25  # of the shorter arc beside a switch, so that no step can turn an arc round
_NUDGE = 1e-5  # of a switch's weight, for the equations' derivative by its time


class KinkedCollocation:
    """A `Collocation` whose points and equations begin with one for each switch. Its last test is the kinks' margin.

    The switches are eliminated, so that the smooth equations keep their own solver.
    """

    def __init__(self, smooth: Collocation, kinks: Kinks, start: CycleStart) -> None:
        self.smooth, self.kinks, self._first, self._now = smooth, kinks, start, start
        self.measures, self.multiplier_count = smooth.measures, smooth.multiplier_count
        self._count, n = len(start.arcs.switches), len(start.transform.free)
        self._crossings, self._echoes = (
            np.flatnonzero(test) for test in (start.arcs.kinks != ECHO, start.arcs.kinks == ECHO)
        )
        self._on_kinks = start.arcs.switches[self._crossings, None] * DEGREE * n + np.arange(n)  # in a smooth point
        self._among_ends = start.arcs.ends.searchsorted(start.arcs.switches)
        self._own = np.arange(len(self._crossings)), start.arcs.kinks[self._crossings]
        self._sources, self._lag_of = sources_of(start, lags(kinks.problem, start.point))

    def evaluate(self, point: Floats, keeping: bool = True) -> bool:
        times, inner = point[: self._count], point[self._count :]
        mesh = self._first.arcs.stretched(self._first.mesh, times)
        if not (np.diff(mesh) > 0).all():
            return False
        self.measures.mesh[:] = mesh
        self._now = self._first._replace(mesh=mesh, point=inner.copy())
        return self.smooth.evaluate(inner, keeping)

    def weigh(self, point: Floats) -> Floats:
        arcs = self._first.arcs
        lengths = np.diff([0, *self._now.mesh[arcs.ends], 1])
        shorter = np.minimum(lengths[:-1], lengths[1:])[self._among_ends]
        return np.append(_TIME_WEIGHT * shorter, self.smooth.weigh(point[self._count :]))

    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]:
        count, now = self._count, self._now
        inner = weights[count:], border[count:]
        pivot, residual = self.smooth.factor(*inner)
        if not count or math.isnan(pivot):
            return pivot, np.append(np.zeros(count), residual)
        times, responses = now.mesh[now.arcs.switches], []
        for nudges, along in zip(_NUDGE * np.diag(weights[:count]), border[:count], strict=True):
            by_time = (self._residual_on(now.arcs.stretched(now.mesh, times + nudges), *inner) - residual) / _NUDGE
            responses.append(self.smooth.solve(np.append(by_time, along)))
        self._residual_on(now.mesh, *inner)
        self._responses = np.column_stack(responses)

        gaps, by_times, by_rest = self._switching_conditions()
        by_times, by_rest = by_times * weights[:count], by_rest * weights[count:]
        scales = 1 / (np.abs(by_times).sum(axis=1) + np.abs(by_rest).sum(axis=1))
        self._rows = by_rest * scales[:, None]
        self._complement = self._rows @ self._responses - by_times * scales[:, None]
        if not np.isfinite(self._complement).all() or not (determinant := np.linalg.slogdet(self._complement)[0]):
            raise ArithmeticError
        nearness = 1 / np.abs(self.solve(np.append(np.zeros(count), oblique(len(now.point)) - 1))[count:]).max()
        return math.copysign(min(nearness, 1.0), pivot * determinant), np.append(gaps * scales, residual)

    def solve(self, vector: Floats) -> Floats:
        inner = self.smooth.solve(vector[self._count :])
        if not self._count:
            return inner
        times = np.linalg.solve(self._complement, self._rows @ inner - vector[: self._count])
        return np.append(times, inner - self._responses @ times)

    def observe(self, point: Floats, tangent: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        count, now = self._count, self._now
        if count and isinstance(self.smooth, OdeCollocation):
            where, switches = (now.transform, now.point[self._on_kinks], now.point[-1]), now.arcs.switches
            held = now.sides_and_moments[switches]
            after = rates_along(*where, held)[0]
            held[:, : now.arcs.sides.shape[1]] = now.sides[switches - 1]
            before = rates_along(*where, held)[0]
            speeds = (self._normals * before).sum(axis=1, keepdims=True) + self._in_time[:, None]
            self.smooth.set_saltations(switches, after - before, self._normals / speeds)
        tests, noise, record = self.smooth.observe(point[count:], tangent[count:], weights[count:])
        return np.append(tests, self.kinks.margin(now)), np.append(noise, 0.0), record

    def _switching_conditions(self) -> tuple[Floats, Floats, Floats]:
        """A kink's gap or an echo's offset for each switch; and their derivatives by the times, and by the rest."""
        now, crossings, echoes = self._now, self._crossings, self._echoes
        gaps, by_times, by_rest = (
            np.zeros(self._count),
            np.zeros((self._count,) * 2),
            np.zeros((self._count, len(now.point))),
        )
        places = self.kinks.at_switches(now, now.arcs.switches[crossings])
        in_time = self.kinks.in_time(now, now.arcs.switches[crossings])
        self._in_time, by_times[crossings, crossings], by_shift = (table[self._own] for table in in_time)
        gaps[crossings] = self.kinks.gaps(places)[self._own]
        by_rest[crossings[:, None], self._on_kinks] = self._normals = self.kinks.gradients(places)[self._own]
        by_rest[crossings, -1] = self.kinks.by_parameter(places)[self._own] + by_shift
        if len(echoes):
            times, nudge = now.mesh[now.arcs.switches], self.kinks.parameter_nudge(now.point[-1])
            own, nudged = (
                lags(self.kinks.problem, now.point[-2:] + np.array([0, by]))[self._lag_of] for by in (0, nudge)
            )
            gaps[echoes] = offset(times[echoes], times[self._sources] + own)
            by_times[echoes, echoes], by_times[echoes, self._sources] = 1.0, -1.0
            by_rest[echoes, -2], by_rest[echoes, -1] = own, (own - nudged) / nudge
        return gaps, by_times, by_rest

    def _residual_on(self, mesh: Floats, weights: Floats, border: Floats) -> Floats:
        self.measures.mesh[:] = mesh
        self.smooth.evaluate(self._now.point, keeping=False)
        return self.smooth.factor(weights, border)[1]
