"""Folds of cycles (LPC): a multiplier of the present states is 1. Two such curves meet at a cusp of cycles (CPC)."""

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.condition import Condition, CurvePoint, Test
from continuation.curves.critical_cycles.multipliers import Multipliers
from continuation.curves.cycles.collocation import CycleStart

_NOISE_PER_ERROR = 30  # of the tangent


class Fold(Condition):
    name, tests = "LPC", ("CPC",)

    def __init__(self) -> None:
        self._line: Floats | None = None

    def gap(self, orbit: CycleStart, multipliers: Multipliers) -> float:
        return multipliers.determinant(0.0, range(multipliers.present))

    def critical(self, multipliers: Multipliers) -> list[int]:
        return [multipliers.nearest(0.0, range(multipliers.present))]

    def observe(self, point: CurvePoint) -> list[Test]:
        """All directions on the surface move the parameters along one line. At a cusp the curve turns back on it."""
        sizes = np.hypot(*point.surface)
        line = point.surface[:, sizes.argmax()] / sizes.max()
        self._line = line if line @ (point.heading if self._line is None else self._line) > 0 else -line
        return [(float(self._line @ point.heading / np.hypot(*sizes)), _NOISE_PER_ERROR * point.error)]

    def turned_round(self) -> "Fold":
        other = Fold()
        other._line = None if self._line is None else -self._line
        return other
