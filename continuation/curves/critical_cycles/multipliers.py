"""The multipliers of a cycle on a curve, some of which the curve keeps on the unit circle."""

import cmath
import math
from typing import NamedTuple

from continuation.common.arrays import Floats
from continuation.curves.cycles.cycle_tests import REAL, SPECTRUM

_LARGEST_LOG = 30.0  # a multiplier beyond this adds nothing more to a product of scaled factors
_COLLIDING = 0.01  # two multipliers within this distance are each inaccurate, but their product is not


class Multipliers(NamedTuple):
    """Without the trivial one: first those of the present states, then those of the absent ones."""

    logs: list[float]  # of their sizes
    angles: list[float]
    present: int  # how many are of the first kind

    def nearest(self, angle: float, among: range) -> int:
        """To the point of the unit circle at the angle 0 or pi."""
        return min(among, key=lambda k: self._distance(k, angle))

    def determinant(self, angle: float, among: range) -> float:
        """The product of some multipliers' distances from 1 or -1, with a sign, and with each scaled to be bounded.

        Unlike one multiplier's distance, it is smooth where two collide.
        """
        product = 1.0
        for k in among:
            size, turn = math.exp(min(self.logs[k], _LARGEST_LOG)), abs(self.angles[k]) - angle
            distance = math.hypot(size * math.cos(turn) - 1, size * math.sin(turn)) / math.hypot(1, size)
            product *= -distance if abs(turn) < REAL and size > 1 else distance
        return product

    def with_last(self, critical: list[int]) -> tuple[list[list[float]], list[int]]:
        """The logarithms and the angles, with the critical ones last among their kind; and the new places of those.

        A single one is made exact, and one that collides with it gets their product.
        """
        logs, angles = list(self.logs), list(self.angles)
        if len(critical) == 1:
            (own,) = critical
            exact = 0.0 if abs(angles[own]) < math.pi / 2 else math.pi
            for k in range(self.present) if own < self.present else range(self.present, len(logs)):
                if k != own and self._distance(k, exact) < _COLLIDING:
                    logs[k], angles[k] = logs[k] + logs[own], exact
                    break
            logs[own], angles[own] = 0.0, exact
        order = sorted(range(len(logs)), key=lambda k: (k >= self.present, k in critical, -logs[k]))
        return [[logs[k] for k in order], [angles[k] for k in order]], [order.index(k) for k in critical]

    def error_of_products(self, critical: list[int], error: float) -> float:
        """From that of each multiplier. It is far less where a critical one collides with another."""
        values = [cmath.rect(math.exp(min(log, 1.0)), angle) for log, angle in zip(self.logs, self.angles, strict=True)]
        gap = min(
            (abs(value - values[own]) for own in critical for k, value in enumerate(values) if k != own), default=1
        )
        return error * min(max(gap, error), 1.0) if gap < _COLLIDING else error

    def _distance(self, k: int, angle: float) -> float:
        return math.hypot(self.logs[k], abs(self.angles[k]) - angle)


NO_MULTIPLIERS = Multipliers([], [], 0)


def multipliers_in(record: Floats, absent: int) -> Multipliers:
    """From a cycle's record, which has those of so many absent states unless it has none at all."""
    logs, angles = record[SPECTRUM:].reshape(2, -1).tolist()
    return Multipliers(logs, angles, max(len(logs) - absent, 0))
