"""Torus bifurcations (NS): two multipliers have the product 1, and lie on the unit circle.

With their angle's cosine at 0 and -1/2 come the strong resonances R4 and R3, and at -1 and 1 the curve ends in R2 and
R1. At a Chenciner point (CH) it turns from super- to subcritical.
"""

import math
from itertools import combinations

from continuation.curves.critical_cycles.condition import AT_A_POLE, Condition, CurvePoint, Test
from continuation.curves.critical_cycles.multipliers import Multipliers
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.criticality import UNKNOWN, cubic_coefficient, has_normal_form
from continuation.curves.cycles.cycle_tests import REAL

_FAR = 3.0  # a multiplier whose logarithm is larger is none of the pair
_AT_AN_END = 0.999  # with a larger cosine, the coefficient is lost in the error of its nearly singular equations
_COSINE_NOISE = 1e-8


class Torus(Condition):
    name, tests, ending = "NS", ("CH", "R4", "R3", "R2", "R1"), 2

    def __init__(self, cosine: float) -> None:
        self._cosine = cosine  # by which the pair is told from others

    def gap(self, orbit: CycleStart, multipliers: Multipliers) -> float:
        return sum(multipliers.logs[k] for k in self.critical(multipliers))

    def critical(self, multipliers: Multipliers) -> list[int]:
        logs, angles, _ = multipliers

        def distance(pair: list[int]) -> float:
            return math.hypot(logs[pair[0]] + logs[pair[1]], cosine_of(multipliers, pair) - self._cosine)

        near = [k for k, log in enumerate(logs) if abs(log) < _FAR]
        pairs = [
            [i, j] for i, j in combinations(near, 2) if abs(math.remainder(angles[i] + angles[j], math.tau)) < REAL
        ]
        if not pairs:
            raise ArithmeticError
        return min(pairs, key=distance)

    def observe(self, point: CurvePoint) -> list[Test]:
        """The coefficient also changes its sign through a pole, where another multiplier passes 1."""
        self._cosine = cosine = cosine_of(point.multipliers, point.critical)
        is_regular = abs(point.past_one) > AT_A_POLE and abs(cosine) < _AT_AN_END and has_normal_form(point.orbit)
        share, noise = UNKNOWN
        if is_regular and point.critical[0] < point.multipliers.present:
            share, noise = cubic_coefficient(point.orbit, math.acos(cosine))
        resonances = [(value, _COSINE_NOISE) for value in (cosine, cosine + 0.5, 1 + cosine, 1 - cosine)]
        return [(share * math.copysign(1.0, point.past_one), noise), *resonances]

    def resonance_at_an_end(self) -> str | None:
        """That which the last point is at or beyond, if any."""
        return None if abs(self._cosine) < _AT_AN_END else "R1" if self._cosine > 0 else "R2"

    def criticality(self, own: int, past_one: int, past_minus_one: int) -> int:
        return own * past_one


def cosine_of(multipliers: Multipliers, pair: list[int]) -> float:
    """Half the pair's sum, if their product were one. It goes on smoothly past 1 and -1, where they become real."""
    first, second = pair
    return math.cosh((multipliers.logs[first] - multipliers.logs[second]) / 2) * math.cos(multipliers.angles[first])
