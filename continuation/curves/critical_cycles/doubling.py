"""Period doublings (PD): a multiplier is -1. At a generalised doubling (GPD) it turns from super- to subcritical."""

import math

from continuation.curves.critical_cycles.condition import AT_A_POLE, Condition, CurvePoint, Test
from continuation.curves.critical_cycles.multipliers import Multipliers
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.criticality import UNKNOWN, cubic_coefficient, has_normal_form


class Doubling(Condition):
    name, tests = "PD", ("GPD",)

    def gap(self, orbit: CycleStart, multipliers: Multipliers) -> float:
        return multipliers.determinant(math.pi, range(len(multipliers.logs)))

    def critical(self, multipliers: Multipliers) -> list[int]:
        return [multipliers.nearest(math.pi, range(len(multipliers.logs)))]

    def observe(self, point: CurvePoint) -> list[Test]:
        """The coefficient also changes its sign through a pole, where another multiplier passes 1 or -1."""
        poles = point.past_one * point.past_minus_one
        if abs(poles) < AT_A_POLE or point.critical[0] >= point.multipliers.present or not has_normal_form(point.orbit):
            return [UNKNOWN]
        share, noise = cubic_coefficient(point.orbit, math.pi)
        return [(share * math.copysign(1.0, poles), noise)]

    def criticality(self, own: int, past_one: int, past_minus_one: int) -> int:
        return own * past_one * past_minus_one
