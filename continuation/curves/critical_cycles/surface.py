"""The surface that all the cycles of a plane form, near one of its points. Vectors are in weights, the level first."""

import math

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.levels import CyclesOfLevels
from continuation.numerics.linear.vectors import oblique

_NUDGE = 1e-6  # of the level, for the equations' derivative by it
_ON_IT, OFF_IT = 1e-10, 0.5  # distances from the surface: as good as none, and too far to be told by one step
_MOST_PROJECTIONS = 4


class CycleSurface:
    """It speaks of the cycle whose equations were factored last. An ArithmeticError is a failed step."""

    def __init__(self, cycles: CyclesOfLevels) -> None:
        self.cycles = cycles
        self.weights: Floats = np.zeros(0)
        self.directions: Floats = np.zeros((2, 0))  # they span it, are perpendicular, and have one length
        self.length = 1.0

    def residual(self, point: Floats, is_fresh: bool) -> Floats:
        """Unless it `is_fresh`, the factors of a point nearby may serve."""
        if not self.cycles.evaluate(point, is_fresh):
            raise ArithmeticError
        return self.factored()

    def factored(self) -> Floats:
        """The residual of the point evaluated last. The factors' border is any row, so long as it is a fixed one."""
        pivot, residual = self.cycles.equations.factor(self.weights[1:], oblique(len(self.weights) - 1))
        if math.isnan(pivot):
            raise ArithmeticError
        return residual

    def span(self, point: Floats, residual: Floats, heading: Floats) -> None:
        """Find the directions at a point with this residual. The first is as near to a heading as it can be."""
        levels, spanning = self.cycles.levels, np.zeros((2, len(point)))
        spanning[0, -1] = 1.0
        spanning[0, 1:] = self.cycles.equations.solve(spanning[0, 1:])  # along the branch of this level
        nudge, nudged = math.copysign(_NUDGE, levels.low + levels.high - 2 * point[0]), point.copy()
        nudged[0] += nudge * self.weights[0]
        spanning[1, 1:-1] = (residual - self.residual(nudged, is_fresh=False)) / nudge
        spanning[1, 0], spanning[1, 1:] = 1.0, self.cycles.equations.solve(spanning[1, 1:])

        along, across = spanning
        along /= math.sqrt(along @ along)
        across -= (across @ along) * along
        across /= math.sqrt(across @ across)
        angle = math.atan2(across @ heading, along @ heading)
        turned = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]) @ spanning
        self.length = 1 / float(np.abs(turned).max())
        self.directions = turned * self.length

    def offset(self, residual: Floats) -> Floats:
        """The shortest change that makes this change in the cycle's equations."""
        change = np.zeros(len(residual) + 2)
        change[1:-1] = residual
        change[1:] = self.cycles.equations.solve(change[1:])
        return change - (self.directions @ change / self.length**2) @ self.directions

    def nearest(self, point: Floats) -> Floats:
        """The surface's point that is nearest to one which is all but on it."""
        for _ in range(_MOST_PROJECTIONS):
            offset = self.offset(self.residual(point, is_fresh=False))
            if not (height := np.abs(offset).max()) < OFF_IT:
                break
            point = point - offset * self.weights
            if height < _ON_IT:
                break
        return point
