"""The equations of cycles that cross kinks: those on a fixed mesh, and for each switch a time and its kink's gap."""

import math
from typing import TYPE_CHECKING

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import DEGREE
from continuation.curves.cycles.collocation import Collocation, CycleStart
from continuation.curves.cycles.mesh import stretched
from continuation.curves.cycles.ode_collocation import OdeCollocation
from continuation.curves.cycles.transform import rates_along
from continuation.numerics.linear.vectors import oblique

if TYPE_CHECKING:
    from continuation.curves.cycles.kinks import Kinks

_TIME_WEIGHT = 0.25  # of the shorter arc beside a switch, so that no step can turn an arc round
_NUDGE = 1e-5  # of a switch's weight, for the equations' derivative by its time


class KinkedCollocation:
    """A `Collocation` whose points and equations begin with one for each switch. Its last test is the kinks' margin.

    The switches are eliminated, so that the smooth equations keep their own solver.
    """

    def __init__(self, smooth: Collocation, kinks: "Kinks", start: CycleStart) -> None:
        self.smooth, self.kinks, self._first, self._now = smooth, kinks, start, start
        self.measures, self.multiplier_count = smooth.measures, smooth.multiplier_count
        self._count, n = len(start.arcs.switches), len(start.transform.free)
        self._on_kinks = start.arcs.switches[:, None] * DEGREE * n + np.arange(n)  # their places in a smooth point
        self._own = np.arange(self._count), start.arcs.kinks

    def evaluate(self, point: Floats, keeping: bool = True) -> bool:
        times, inner = point[: self._count], point[self._count :]
        if not (np.diff([0, *times, 1]) > 0).all():
            return False
        self.measures.mesh[:] = mesh = stretched(self._first.mesh, self._first.arcs.switches, times)
        self._now = self._first._replace(mesh=mesh, point=inner.copy())
        return self.smooth.evaluate(inner, keeping)

    def weigh(self, point: Floats) -> Floats:
        lengths = np.diff([0, *point[: self._count], 1])
        return np.append(_TIME_WEIGHT * np.minimum(lengths[:-1], lengths[1:]), self.smooth.weigh(point[self._count :]))

    def factor(self, weights: Floats, border: Floats) -> tuple[float, Floats]:
        count, now = self._count, self._now
        inner = weights[count:], border[count:]
        pivot, residual = self.smooth.factor(*inner)
        if not count or math.isnan(pivot):
            return pivot, np.append(np.zeros(count), residual)
        times, responses = now.mesh[now.arcs.switches], []
        for nudges, along in zip(_NUDGE * np.diag(weights[:count]), border[:count], strict=True):
            by_time = (
                self._residual_on(stretched(now.mesh, now.arcs.switches, times + nudges), *inner) - residual
            ) / _NUDGE
            responses.append(self.smooth.solve(np.append(by_time, along)))
        self._residual_on(now.mesh, *inner)
        self._responses = np.column_stack(responses)

        where = now.transform, now.point[self._on_kinks], now.point[-1]
        self._normals = self.kinks.gradients(*where)[self._own]
        rows = np.zeros((count, len(now.point)))
        rows[np.arange(count)[:, None], self._on_kinks] = self._normals
        rows[:, -1] = self.kinks.by_parameter(*where)[self._own]
        scales = 1 / np.abs(rows * inner[0]).sum(axis=1)
        self._rows = rows * inner[0] * scales[:, None]
        self._complement = self._rows @ self._responses
        if not np.isfinite(self._complement).all() or not (determinant := np.linalg.slogdet(self._complement)[0]):
            raise ArithmeticError
        nearness = 1 / np.abs(self.solve(np.append(np.zeros(count), oblique(len(now.point)) - 1))[count:]).max()
        gaps = self.kinks.gaps(*where)[self._own]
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
            where, sides = (now.transform, now.point[self._on_kinks], now.point[-1]), now.arcs.sides
            before, after = rates_along(*where, sides[:-1])[0], rates_along(*where, sides[1:])[0]
            speeds = (self._normals * before).sum(axis=1, keepdims=True)
            self.smooth.set_saltations(after - before, self._normals / speeds)
        tests, noise, record = self.smooth.observe(point[count:], tangent[count:], weights[count:])
        return np.append(tests, self.kinks.margin(now)), np.append(noise, 0.0), record

    def _residual_on(self, mesh: Floats, weights: Floats, border: Floats) -> Floats:
        self.measures.mesh[:] = mesh
        self.smooth.evaluate(self._now.point, keeping=False)
        return self.smooth.factor(weights, border)[1]
